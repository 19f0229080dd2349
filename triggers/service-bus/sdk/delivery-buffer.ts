// rhea keeps a link's deliveries in a ring of 2,048 slots that is freed only from its oldest entry. One message that
// stays unsettled stops the link, with no error, 2,048 messages later. So a link gets no more credit than its ring has
// room for, and a fresh link takes over from a full one.

/** A few short of the ring's size, because rhea frees a slot a tick after its settlement. */
export const USABLE_SLOTS = 2032;

/** Follows how full rhea's ring is for one link. */
export class DeliveryBuffer {
  readonly #unsettled = new Set<number>();
  #delivered = 0;
  #oldestStuck = Infinity;

  /** How many more deliveries are sure to fit. */
  get room(): number {
    const oldest = Math.min(this.#oldestStuck, this.#unsettled.values().next().value ?? this.#delivered);
    return USABLE_SLOTS - (this.#delivered - oldest);
  }

  get unsettled(): number {
    return this.#unsettled.size;
  }

  /** Notes a delivery, and gives its position. */
  add(): number {
    this.#unsettled.add(this.#delivered);
    return this.#delivered++;
  }

  /** A delivery that ends in any other way than by a settlement on its link keeps its slot for good. */
  remove(position: number, settledOnLink: boolean): void {
    if (this.#unsettled.delete(position) && !settledOnLink) this.#oldestStuck = Math.min(this.#oldestStuck, position);
  }
}
