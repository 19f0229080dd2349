import type { Database, Key, RootDatabase } from "lmdb";
import { settledWithin } from "../../time/waiting.js";
import { storageFault } from "./faults.js";

/** A value to put or, with none, a key to remove. */
export type Change = readonly [table: Database<string>, key: Key, value?: string];

interface Write {
  readonly changes: readonly Change[];
  readonly grows: boolean;
  resolve(): void;
  reject(error: Error): void;
}

/** Commits writes in groups: all that arrive during one sync share the next. */
export class Writer {
  readonly #root: RootDatabase;
  readonly #directory: string;
  #writes: Write[] = [];
  #transactions: (() => void)[] = [];
  #busy: Promise<void> | undefined;

  constructor(root: RootDatabase, directory: string) {
    this.#root = root;
    this.#directory = directory;
  }

  /** Resolves once all the changes are on the disk. If it rejects, none is. `grows` marks a new event. */
  write(changes: readonly Change[], grows = false): Promise<void> {
    return new Promise((resolve, reject) => {
      this.#writes.push({ changes, grows, resolve, reject });
      this.#busy ??= this.#run();
    });
  }

  /** Runs `work` between two groups, holding the lock that all processes share. It blocks, so keep it short. */
  transact<Result>(work: () => Result): Promise<Result> {
    return new Promise((resolve, reject) => {
      this.#transactions.push(() => {
        try {
          resolve(this.#root.transactionSync(work));
        } catch (error) {
          reject(storageFault("write to", this.#directory, error));
        }
      });
      this.#busy ??= this.#run();
    });
  }

  async idle(): Promise<void> {
    await this.#busy;
  }

  async #run(): Promise<void> {
    do {
      await new Promise((resolve) => setImmediate(resolve));
      for (const transaction of this.#transactions.splice(0)) transaction();
      const writes = this.#writes;
      this.#writes = [];
      await this.#commit(writes);
    } while (this.#writes.length > 0 || this.#transactions.length > 0);
    this.#busy = undefined;
  }

  async #commit(writes: readonly Write[]): Promise<void> {
    if (writes.length === 0) return;
    try {
      await this.#root.batch(() => {
        for (const { changes } of writes) {
          for (const [table, key, value] of changes)
            void (value === undefined ? table.remove(key) : table.put(key, value));
        }
      });
      for (const write of writes) write.resolve();
    } catch (error) {
      const fault = storageFault("write to", this.#directory, await causeOf(error));
      // On a full disk, the writes that make room must not keep failing along with those that need it.
      const spared = writes.some(({ grows }) => grows) ? writes.filter(({ grows }) => !grows) : [];
      for (const write of writes) if (write.grows || spared.length === 0) write.reject(fault);
      await this.#commit(spared);
    }
  }
}

/** lmdb gives the reason for a failed commit in a second promise, whose rejection would end the process. */
async function causeOf(error: unknown): Promise<unknown> {
  let cause = error;
  const { commitError } = error as { commitError?: Promise<never> };
  if (commitError)
    await settledWithin(
      commitError.catch((reason) => (cause = reason)),
      1000,
    );
  return cause;
}
