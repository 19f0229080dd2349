import { closeSync, openSync, readSync, writeSync } from "node:fs";

// One file that all workers append to, synchronously. So it orders their records, and a SIGKILL loses none.
// A record is 16 bytes, which never straddle a page, so a kill cannot tear one either.

const STEPS = ["started", "startedStale", "succeeded", "failed", "refused"] as const;
const FIELDS = 4;

/** What a handler did. `"refused"` is a failure that it called permanent. */
export type Step = (typeof STEPS)[number];

export interface JournalRecord {
  readonly step: Step;
  readonly worker: number;
  readonly id: number;
  readonly attempt: number;
}

export type Note = (step: Step, id: number, attempt: number) => void;

export function journalWriter(path: string, worker: number): Note {
  const file = openSync(path, "a");
  return (step, id, attempt) => void writeSync(file, Int32Array.of(STEPS.indexOf(step), worker, id, attempt));
}

/** Makes the journal, and follows it as it grows. */
export class JournalReader {
  readonly path: string;
  readonly #file: number;
  readonly #chunk = new Int32Array(4096 * FIELDS);

  constructor(path: string) {
    this.path = path;
    this.#file = openSync(path, "w+");
  }

  *newRecords(): Generator<JournalRecord> {
    for (let bytes; (bytes = readSync(this.#file, this.#chunk)) > 0;) {
      for (let at = 0; at < bytes / Int32Array.BYTES_PER_ELEMENT; at += FIELDS) {
        const [step, worker, id, attempt] = this.#chunk.subarray(at, at + FIELDS);
        yield { step: STEPS[step!]!, worker: worker!, id: id!, attempt: attempt! };
      }
    }
  }

  close(): void {
    closeSync(this.#file);
  }
}
