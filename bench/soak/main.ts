import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { Command, InvalidArgumentError, Option } from "commander";
import { soak, type SoakOptions } from "./soak.js";

const EVENTS_PER_FAULT = 4000;
const EXAMPLES = 5;

interface Flags extends Pick<SoakOptions, "seed" | "events" | "subject" | "lockSeconds"> {
  readonly faults?: number;
  readonly locks?: SoakOptions["locksOnDisconnect"];
  readonly keep?: boolean;
}

function wholeNumber(least: number, most: number): (text: string) => number {
  return (text) => {
    if (/^\d+$/.test(text) && Number(text) >= least && Number(text) <= most) return Number(text);
    throw new InvalidArgumentError(`Give a whole number from ${least} to ${most}.`);
  };
}

const flags = new Command("npm run soak --")
  .description("Drives the triggers through faults, and checks every event against a ledger.")
  .option("--seed <number>", "decides the events and the faults", wholeNumber(0, 2 ** 30), 1)
  .option("--events <count>", "how many events to send", wholeNumber(100, 2_000_000), 100_000)
  .option("--faults <count>", `how many faults (default: one in ${EVENTS_PER_FAULT} events)`, wholeNumber(0, 10_000))
  .addOption(new Option("--subject <name>", "what receives").choices(["triggerline", "sdk"]).default("triggerline"))
  .addOption(
    new Option("--locks <fate>", "the locks of a lost connection (default: keep for an odd seed)").choices([
      "keep",
      "release",
    ]),
  )
  .option("--lock-seconds <number>", "how long a lock lasts", wholeNumber(5, 60), 30)
  .option("--keep", "keep the journal and the logs of a run that passes")
  .parse()
  .opts<Flags>();

const { seed, events, subject, lockSeconds } = flags;
const { faults = Math.ceil(events / EVENTS_PER_FAULT), locks = seed % 2 === 1 ? "keep" : "release" } = flags;
const directory = mkdtempSync(join(tmpdir(), `triggerline-soak-${seed}-`));
console.log(`Seed ${seed}: ${events} events and ${faults} faults for ${subject}, with locksOnDisconnect "${locks}".`);

const startedAt = performance.now();
const result = await soak({ seed, events, faults, subject, locksOnDisconnect: locks, lockSeconds, directory });
const { violations, longestStall } = result;
const seconds = (milliseconds: number): string => `${Math.round(milliseconds / 1000)} s`;
const figures = {
  accepted: result.accepted,
  "dead letters": result.deadLetters,
  repeats: result.repeats,
  "late repeats": result.lateRepeats,
  faults: result.faults,
  processes: result.processes,
  "longest stall": `${seconds(longestStall.milliseconds)}, waiting for ${longestStall.what}`,
  time: seconds(performance.now() - startedAt),
  violations: violations.length,
};
for (const [name, value] of Object.entries(figures)) console.log(`${name}: ${value}`);
for (const kind of new Set(violations.map((violation) => violation.kind))) {
  const ofKind = violations.filter((violation) => violation.kind === kind);
  console.log(`${kind}: ${ofKind.length}`);
  for (const { detail } of ofKind.slice(0, EXAMPLES)) console.log(`  ${detail}`);
}

if (violations.length > 0 || flags.keep) console.log(`The journal and the logs are in ${directory}`);
else rmSync(directory, { recursive: true });
process.exitCode = violations.length > 0 ? 1 : 0;
