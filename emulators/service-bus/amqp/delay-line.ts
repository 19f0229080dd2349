/** Runs actions in order, each after its own delay in real time. Like a long cable, it holds many at once. */
export class DelayLine {
  readonly #waiting: { readonly dueAt: number; readonly action: () => void }[] = [];
  #timer: NodeJS.Timeout | undefined;

  after(delayMs: number, action: () => void): void {
    if (delayMs === 0 && this.#waiting.length === 0) return action();
    this.#waiting.push({ dueAt: performance.now() + delayMs, action });
    this.#timer ??= setTimeout(() => this.#runDue(), delayMs);
  }

  clear(): void {
    this.#waiting.length = 0;
    clearTimeout(this.#timer);
    this.#timer = undefined;
  }

  #runDue(): void {
    // Timers count whole milliseconds, so the nearest one must do.
    while (this.#waiting[0] && this.#waiting[0].dueAt <= performance.now() + 0.5) this.#waiting.shift()!.action();
    const next = this.#waiting[0];
    this.#timer = next && setTimeout(() => this.#runDue(), Math.round(next.dueAt - performance.now()));
  }
}
