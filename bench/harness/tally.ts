/** Counts events, and lets one caller wait for a total. */
export class Tally {
  count = 0;
  #waiting: { readonly total: number; readonly resolve: () => void } | undefined;

  add(): void {
    if (++this.count === this.#waiting?.total) this.#waiting.resolve();
  }

  async reach(total: number): Promise<void> {
    if (this.count < total) await new Promise<void>((resolve) => (this.#waiting = { total, resolve }));
  }
}
