// Two windows, one in hand and one being settled, must fit in a link's delivery buffer.
const MAX_AUTO_PREFETCH = 960;
// Twice what the handlers use up in a round trip, so that a late reply does not starve them.
const HEADROOM = 2;
const HANDLER_WEIGHT = 0.1;
// A busy process makes round trips look long, and more prefetch would make it busier, so the estimate rises slowly.
const SLOWER_TRIP_WEIGHT = 0.002;

/** How many messages to have in hand: one for each handler, and the prefetched ones. */
export class PrefetchWindow {
  readonly #inHandlers: number;
  readonly #prefetchCount: number | "auto";
  readonly #maxPerMs: number;
  #handlerMs: number | undefined;
  #roundTripMs: number | undefined;

  constructor(inHandlers: number, prefetchCount: number | "auto", maxPerMs = Infinity) {
    this.#inHandlers = inHandlers;
    this.#prefetchCount = prefetchCount;
    this.#maxPerMs = maxPerMs;
  }

  get size(): number {
    if (this.#prefetchCount !== "auto") return this.#inHandlers + this.#prefetchCount;
    if (this.#handlerMs === undefined || this.#roundTripMs === undefined) return this.#inHandlers;
    const usedPerMs = Math.min(this.#inHandlers / Math.max(this.#handlerMs, 0.001), this.#maxPerMs);
    return this.#inHandlers + Math.min(Math.floor(usedPerMs * this.#roundTripMs * HEADROOM), MAX_AUTO_PREFETCH);
  }

  noteHandlerTime(milliseconds: number): void {
    const known = this.#handlerMs ?? milliseconds;
    this.#handlerMs = known + (milliseconds - known) * HANDLER_WEIGHT;
  }

  noteRoundTrip(milliseconds: number): void {
    const known = Math.min(this.#roundTripMs ?? milliseconds, milliseconds);
    this.#roundTripMs = known + (milliseconds - known) * SLOWER_TRIP_WEIGHT;
  }
}
