const EMPTY = Buffer.alloc(0);

/**
 * The bytes that are left when the whole messages are taken. Its room doubles, so that a message that comes a byte at
 * a time costs time and memory in proportion to its size. Bytes once handed out are never written over.
 */
export class Remainder {
  #buffer: Buffer = EMPTY;
  #length = 0;

  get length(): number {
    return this.#length;
  }

  /** All the bytes so far. */
  append(chunk: Buffer): Buffer {
    const length = this.#length + chunk.length;
    if (this.#length === 0) this.#buffer = chunk;
    else {
      if (length > this.#buffer.length) {
        const larger = Buffer.alloc(Math.max(length, this.#length * 2));
        this.#buffer.copy(larger, 0, 0, this.#length);
        this.#buffer = larger;
      }
      chunk.copy(this.#buffer, this.#length);
    }
    this.#length = length;
    return length === this.#buffer.length ? this.#buffer : this.#buffer.subarray(0, length);
  }

  /** Forgets the first `count` bytes. */
  take(count: number): void {
    this.#length -= count;
    if (count > 0) this.#buffer = this.#length === 0 ? EMPTY : this.#buffer.subarray(count);
  }
}
