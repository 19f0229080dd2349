import { setTimeout as delay } from "node:timers/promises";
import type { JournalReader } from "./journal.js";
import type { Ledger } from "./ledger.js";

const POLL_MS = 25;
// The SDK gives up on a link after a minute, and the trigger on the SDK after 75 seconds.
const HANG_MS = 100_000;

export class Hang extends Error {}

/** Waits for the run to get somewhere, and keeps the ledger up to date meanwhile. */
export class Watch {
  /** The longest that a wait stood still, and for what. */
  longestStall = { milliseconds: 0, what: "nothing" };
  readonly #journal: JournalReader;
  readonly #ledger: Ledger;

  constructor(journal: JournalReader, ledger: Ledger) {
    this.#journal = journal;
    this.#ledger = ledger;
  }

  catchUp(): void {
    for (const record of this.#journal.newRecords()) this.#ledger.note(record);
  }

  /** It is a hang if `left` reaches no new low for too long, however busy the workers are. */
  async until(what: string, isThere: () => Promise<boolean> | boolean, left = (): number => 0): Promise<void> {
    let least = Infinity;
    let movedAt = performance.now();
    for (this.catchUp(); !(await isThere()); this.catchUp()) {
      if (left() < least) [least, movedAt] = [left(), performance.now()];
      const milliseconds = performance.now() - movedAt;
      if (milliseconds > this.longestStall.milliseconds) this.longestStall = { milliseconds, what };
      if (milliseconds > HANG_MS) throw new Hang(`no progress for ${HANG_MS / 1000} s in the wait for ${what}`);
      await delay(POLL_MS);
    }
  }
}
