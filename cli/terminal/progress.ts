const TERMINAL_INTERVAL_MS = 100;
const LOG_INTERVAL_MS = 2000;

/** How far long work has come, on standard error: one line that is rewritten, or in a log a line now and then. */
export class Progress {
  readonly #verb: string;
  #shownAt = performance.now();
  #isOnScreen = false;

  constructor(verb: string) {
    this.#verb = verb;
  }

  update(done: number, total: number): void {
    const { isTTY } = process.stderr;
    if (performance.now() - this.#shownAt < (isTTY ? TERMINAL_INTERVAL_MS : LOG_INTERVAL_MS)) return;
    this.#shownAt = performance.now();
    this.#isOnScreen = isTTY;
    const line = `${this.#verb} ${done.toLocaleString("en")} of ${total.toLocaleString("en")}…`;
    process.stderr.write(isTTY ? `\r${line}` : `${line}\n`);
  }

  end(): void {
    if (this.#isOnScreen) process.stderr.write("\r\u001B[K");
  }
}
