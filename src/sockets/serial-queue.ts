import { MESSAGE_OVERHEAD } from "./limits.js";

const READ_AHEAD_BYTES = 256 * 1024;

/** Where a queue's work comes from. */
export interface Source {
  pause(): void;
  resume(): void;
}

/** Runs one connection's callbacks one at a time, and pauses its source while too much waits. */
export class SerialQueue {
  readonly #source: Source;
  #tasks: { run: () => Promise<void> | void; cost: number }[] = [];
  #waitingBytes = 0;
  #isBusy = false;
  #isPaused = false;

  constructor(source: Source) {
    this.#source = source;
  }

  get isBusy(): boolean {
    return this.#isBusy;
  }

  get isPaused(): boolean {
    return this.#isPaused;
  }

  get hasWaiting(): boolean {
    return this.#waitingBytes > 0;
  }

  /** `run` must not fail. `size` is the bytes that it holds while it waits. */
  push(run: () => Promise<void> | void, size = 0): void {
    const cost = size + MESSAGE_OVERHEAD;
    this.#tasks.push({ run, cost });
    this.#waitingBytes += cost;
    if (!this.#isBusy) return void this.#work();
    if (this.#isPaused || this.#waitingBytes <= READ_AHEAD_BYTES) return;
    this.#isPaused = true;
    this.#source.pause();
  }

  async #work(): Promise<void> {
    this.#isBusy = true;
    while (this.#tasks.length > 0) {
      const tasks = this.#tasks;
      this.#tasks = [];
      for (const { run, cost } of tasks) {
        this.#waitingBytes -= cost;
        if (this.#isPaused && this.#waitingBytes === 0) {
          this.#isPaused = false;
          this.#source.resume();
        }
        await run();
      }
    }
    this.#isBusy = false;
  }
}
