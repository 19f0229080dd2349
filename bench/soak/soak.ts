import { appendFileSync } from "node:fs";
import { join } from "node:path";
import { setTimeout as delay } from "node:timers/promises";
import type { ServiceBusEmulator } from "triggerline/emulators";
import { dealFaults, FAULTS } from "./faults.js";
import { JournalReader } from "./journal.js";
import type { Lane } from "./lanes/lane.js";
import { createLanes, ENTITIES, startBroker } from "./lanes/layout.js";
import { Ledger, type Violation } from "./ledger.js";
import { SHARES, type Subject } from "./plan.js";
import { Random } from "./random.js";
import { Hang, Watch } from "./watch.js";
import { WorkerSlot } from "./worker-slot.js";

const WORKERS = 3;
/** How many rounds of events a lane may fall behind before the next fault waits for it. */
const ROUNDS_BEHIND = 4;

export interface SoakOptions {
  readonly seed: number;
  readonly events: number;
  readonly faults: number;
  readonly subject: Subject;
  readonly locksOnDisconnect: "keep" | "release";
  readonly lockSeconds: number;
  /** An empty directory for the journal, the logs and the inboxes. */
  readonly directory: string;
}

export interface SoakResult {
  readonly accepted: number;
  readonly deadLetters: number;
  readonly repeats: number;
  readonly lateRepeats: number;
  readonly faults: number;
  readonly processes: number;
  readonly longestStall: Watch["longestStall"];
  readonly violations: readonly Violation[];
}

interface Stage {
  readonly bus: ServiceBusEmulator;
  readonly slots: readonly WorkerSlot[];
  readonly lanes: readonly Lane[];
  readonly watch: Watch;
  readonly random: Random;
  readonly tally: { faults: number; deadLetters: number; processes: number };
}

export async function soak(options: SoakOptions): Promise<SoakResult> {
  const { subject, directory } = options;
  const bus = await startBroker(options.locksOnDisconnect, options.lockSeconds);
  const ledger = new Ledger();
  const { violations } = ledger;
  const journal = new JournalReader(join(directory, "journal"));
  const watch = new Watch(journal, ledger);
  const random = new Random(options.seed);
  const end = new AbortController();
  const tally = { faults: 0, deadLetters: 0, processes: 0 };
  const surroundings = {
    subject,
    directory,
    violations,
    connectionString: bus.connectionString,
    journal: journal.path,
    nextWorker: () => ++tally.processes,
  };
  const slots = Array.from({ length: WORKERS }, (_, index) => new WorkerSlot(index, surroundings));
  const lanes = createLanes(subject, { bus, ledger, slots, random, ended: end.signal });
  try {
    await perform(options, { bus, slots, lanes, watch, random, tally });
    watch.catchUp();
    for (const lane of lanes) {
      const deadLetters = await lane.deadLetters();
      tally.deadLetters += new Set(deadLetters).size;
      ledger.close(lane.name, deadLetters);
    }
  } catch (error) {
    if (!(error instanceof Hang)) throw error;
    violations.push({ kind: "hang", detail: error.message });
    const open = lanes.map(({ name }) => [name, ledger.open(name).slice(0, 20)]);
    const held = ENTITIES.map((entity) => [entity, bus.counts(entity)]);
    log(directory, `hung: ${JSON.stringify({ open, held, ...bus.connections() })}`);
  } finally {
    end.abort();
    await Promise.all(slots.map((slot) => slot.retire("SIGKILL")));
    await bus.stop();
    journal.close();
  }
  const { accepted, repeats, lateRepeats } = ledger;
  return { accepted, repeats, lateRepeats, ...tally, longestStall: watch.longestStall, violations };
}

/** One round for each fault, and a last one for the only worker that was never restarted. */
async function perform({ events, faults, lockSeconds, directory }: SoakOptions, stage: Stage): Promise<void> {
  const { bus, slots, lanes, watch, random, tally } = stage;
  const [survivor, ...others] = slots;
  const allShares = lanes.reduce((sum, { name }) => sum + SHARES[name], 0);
  const perRound = (lane: Lane): number => (events * SHARES[lane.name]) / allShares / (faults + 1);
  const feed = (round: number): void => {
    for (const lane of lanes) lane.feed(Math.round(perRound(lane) * (round + 1)) - Math.round(perRound(lane) * round));
  };
  const allReady = (): Promise<void> => watch.until("the workers", () => slots.every((slot) => slot.isReady));
  const drain = (whose: string): Promise<void> =>
    eachInTurn(lanes, (lane) =>
      watch.until(
        `${whose} to empty ${lane.name}`,
        () => lane.isEmpty(),
        () => lane.backlog(),
      ),
    );

  await allReady();
  for (const [round, fault] of dealFaults(faults, random).entries()) {
    const victim = random.pick(others);
    if (fault === "sigkill" || fault === "sigterm") await watch.until("a restart", () => victim.isReady);
    feed(round);
    await delay(random.between(5, 250));
    log(directory, fault);
    await FAULTS[fault]({ bus, victim, random, lockSeconds });
    tally.faults += 1;
    await delay(random.between(5, 500));
    await eachInTurn(lanes, (lane) =>
      watch.until(
        lane.name,
        () => lane.backlog() <= ROUNDS_BEHIND * perRound(lane),
        () => lane.backlog(),
      ),
    );
  }
  bus.faults.clear();
  await allReady();
  await drain("the workers");

  // A restart would hide a trigger that has stopped receiving.
  log(directory, "the survivor goes on alone");
  await Promise.all(others.map((slot) => slot.retire("SIGTERM")));
  feed(faults);
  await drain("the survivor");
  await survivor!.retire("SIGTERM");
}

async function eachInTurn(lanes: readonly Lane[], wait: (lane: Lane) => Promise<void>): Promise<void> {
  for (const lane of lanes) await wait(lane);
}

function log(directory: string, line: string): void {
  appendFileSync(join(directory, "conductor.log"), `${new Date().toISOString()} ${line}\n`);
}
