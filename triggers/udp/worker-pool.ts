/** Handles items a few at a time, in order of arrival, and refuses those that it has no room for. */
export class WorkerPool<Item> {
  readonly #handle: (item: Item) => Promise<void>;
  readonly #maxWorkers: number;
  readonly #maxWaiting: number;
  readonly #workers = new Set<Promise<void>>();
  #arrived: Item[] = [];
  /** Older than all of `#arrived`, and in reverse, so that taking the oldest costs little. */
  #next: Item[] = [];

  /** `handle` must not reject. */
  constructor(handle: (item: Item) => Promise<void>, maxWorkers: number, maxWaiting: number) {
    this.#handle = handle;
    this.#maxWorkers = maxWorkers;
    this.#maxWaiting = maxWaiting;
  }

  get waiting(): number {
    return this.#arrived.length + this.#next.length;
  }

  /** False if the item was refused. */
  offer(item: Item): boolean {
    if (this.#workers.size < this.#maxWorkers) {
      const worker: Promise<void> = this.#work(item, () => this.#workers.delete(worker));
      this.#workers.add(worker);
    } else if (this.waiting < this.#maxWaiting) this.#arrived.push(item);
    else return false;
    return true;
  }

  /** Resolves when all is handled, provided that nothing more is offered. */
  finished(): Promise<unknown> {
    return Promise.all(this.#workers);
  }

  /** Forgets the items that wait, and returns them. */
  clear(): Item[] {
    return [...this.#next.splice(0), ...this.#arrived.splice(0)];
  }

  async #work(first: Item, retire: () => void): Promise<void> {
    for (let item: Item | undefined = first; item !== undefined; item = this.#take()) await this.#handle(item);
    retire();
  }

  #take(): Item | undefined {
    if (this.#next.length === 0) [this.#next, this.#arrived] = [this.#arrived.reverse(), this.#next];
    return this.#next.pop();
  }
}
