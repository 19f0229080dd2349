import { type FilterFlags, matching } from "../dead-letters/filter.js";
import type { BusSourceFlags } from "../dead-letters/service-bus.js";
import type { Letter, LetterSource } from "../dead-letters/source.js";
import { confirm } from "../terminal/confirm.js";
import { CommandError, InterruptedError } from "../terminal/errors.js";
import { print, printFields, printJson, printTable, remark, shortTime } from "../terminal/output.js";
import { Progress } from "../terminal/progress.js";
import { interruption } from "../terminal/signals.js";
import { counted } from "../terminal/text.js";

const TABLE_ROWS = 50;

interface DlqFlags extends BusSourceFlags, FilterFlags {
  readonly inbox?: boolean;
  readonly dryRun?: boolean;
  readonly yes?: boolean;
}

export function list(name: string, flags: DlqFlags): Promise<void> {
  return withSource(name, flags, async (source) => {
    const limit = flags.limit ?? (flags.json ? Infinity : TABLE_ROWS);
    const found: Letter[] = [];
    for await (const letter of matching(source, { ...flags, limit: limit + 1 })) found.push(letter);
    const letters = found.slice(0, limit);
    if (flags.json) printJson(letters.map(({ whole }) => whole));
    else if (letters.length === 0) print(`No dead letters match in ${source.name}.`);
    else printTable(["NUMBER", "ID", "ENQUEUED", "ATTEMPTS", "REASON", "DESCRIPTION"], letters.map(toRow));
    if (found.length > limit) remark("There are more. Raise --limit, or add a filter.");
  });
}

export function show(name: string, sequenceNumber: bigint, flags: DlqFlags): Promise<void> {
  return withSource(name, flags, async (source) => {
    for await (const { whole, body } of source.list([sequenceNumber])) {
      if (flags.json) return printJson(whole);
      printFields(toFields(whole));
      return print(`\n${body}`);
    }
    throw new CommandError(
      `No dead letter has the number ${sequenceNumber} in ${source.name}. See \`triggerline dlq list\`.`,
    );
  });
}

export function redrive(name: string, flags: DlqFlags): Promise<void> {
  return withSource(name, flags, (source) => {
    source.checkRedrive?.();
    return change(source, "redrive", flags);
  });
}

export function purge(name: string, flags: DlqFlags): Promise<void> {
  return withSource(name, flags, (source) => change(source, "purge", flags));
}

async function change(source: LetterSource, action: "redrive" | "purge", flags: DlqFlags): Promise<void> {
  // By number, so that what arrives after the user has agreed is left alone.
  const sequenceNumbers: bigint[] = [];
  for await (const { sequenceNumber } of matching(source, flags)) sequenceNumbers.push(sequenceNumber);
  const matched = sequenceNumbers.length;
  const described = (count: number): string => `${counted(count, "dead letter")} of ${source.name}`;
  if (flags.dryRun) {
    return flags.json ? printJson({ matched, done: 0, dryRun: true }) : print(`Would ${action} ${described(matched)}.`);
  }
  if (action === "purge" && matched > 0 && !flags.yes) await confirm(`Delete ${described(matched)} for good?`);

  const verb = action === "purge" ? "Purged" : "Redrove";
  const signal = interruption();
  const progress = new Progress(verb);
  let done = 0;
  try {
    const onProgress = (count: number): void => progress.update((done = count), matched);
    if (matched > 0) done = await source[action]({ sequenceNumbers, signal, onProgress });
  } catch (error) {
    if (signal.aborted)
      throw new InterruptedError(`Interrupted after ${done} of ${matched}. Run it again for the rest.`);
    throw error;
  } finally {
    progress.end();
  }
  if (flags.json) printJson({ matched, done, dryRun: false });
  else print(`${verb} ${described(done)}.`);
  if (done === matched) return;
  throw new CommandError(
    `${matched - done} more were left: another program has them locked, or they are too large to send. Run it again once the locks have run out.`,
  );
}

async function withSource(name: string, flags: DlqFlags, work: (source: LetterSource) => Promise<void>): Promise<void> {
  const source = flags.inbox
    ? (await import("../dead-letters/inbox.js")).inboxSource(name)
    : await (await import("../dead-letters/service-bus.js")).busSource(name, flags);
  try {
    await work(source);
  } finally {
    await source.close();
  }
}

function toRow({ sequenceNumber, id = "", enqueuedAt, attempts, reason = "", description = "" }: Letter): string[] {
  return [String(sequenceNumber), id, shortTime(enqueuedAt), String(attempts ?? ""), reason, description];
}

function toFields(whole: object): [string, string | undefined][] {
  const { body, bodyBase64, applicationProperties = {}, ...fields } = whole as Record<string, object | undefined>;
  const properties = Object.entries(applicationProperties).filter(([name]) => !name.startsWith("DeadLetter"));
  return [...Object.entries(fields), ...properties.map(([name, value]) => [`property ${name}`, value] as const)].map(
    ([name, value]) => [name, value instanceof Date ? value.toJSON() : value?.toString()],
  );
}
