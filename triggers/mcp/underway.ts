/** Work that a stop must wait for. */
export class Underway {
  readonly #pending = new Set<Promise<unknown>>();

  get size(): number {
    return this.#pending.size;
  }

  add<Value>(work: Promise<Value>): Promise<Value> {
    const remove = (): boolean => this.#pending.delete(work);
    this.#pending.add(work);
    work.then(remove, remove);
    return work;
  }

  /** Resolves when nothing is under way, including what is added meanwhile. */
  async settled(): Promise<void> {
    while (this.#pending.size > 0) await Promise.allSettled(this.#pending);
  }
}
