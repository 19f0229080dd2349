import type { Mishap } from "./faults.js";

/** Sends one callback, retries included. Never rejects. */
type Send = (duplicate: boolean) => Promise<unknown>;

interface OutboxHost {
  nextMishap(): Mishap;
  sleep(delayMs: number): Promise<void>;
  track(work: Promise<unknown>): void;
}

/** The callbacks of one SID. They go one at a time and in order, unless a fault says otherwise. */
export class Outbox {
  readonly #host: OutboxHost;
  #tail: Promise<unknown> = Promise.resolve();
  readonly #held: (() => void)[] = [];
  readonly #lateCopies: Send[] = [];

  constructor(host: OutboxHost) {
    this.#host = host;
  }

  add(send: Send): void {
    const { held, copy, delayMs } = this.#host.nextMishap();
    if (copy === "late") this.#lateCopies.push(send);
    // The delay starts now, so that one move of the clock ends the delays of all that wait in line.
    const delay = delayMs > 0 ? this.#host.sleep(delayMs) : undefined;
    const enqueue = (): void =>
      this.#enqueue(async () => {
        await delay;
        await Promise.all([send(false), copy === "overlapping" && send(true)]);
      });
    this.#held.push(enqueue);
    if (!held) this.#release();
  }

  /** Sends all that was held back, and resolves when the last callback is done. */
  flush(): Promise<unknown> {
    this.#release();
    for (const send of this.#lateCopies.splice(0)) this.#enqueue(() => send(true));
    return this.#tail;
  }

  #release(): void {
    for (const enqueue of this.#held.splice(0).reverse()) enqueue();
  }

  #enqueue(work: () => Promise<unknown>): void {
    this.#tail = this.#tail.then(work);
    this.#host.track(this.#tail);
  }
}
