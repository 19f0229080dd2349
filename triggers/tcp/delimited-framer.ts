import { type Framer, padded } from "./framer.js";
import { Remainder } from "./remainder.js";

const CARRIAGE_RETURN = 13;

/** Messages that each end in a delimiter. */
export class DelimitedFramer implements Framer {
  readonly #delimiter: Buffer;
  readonly #maxSize: number;
  readonly #dropsCarriageReturn: boolean;
  readonly #remainder = new Remainder();

  constructor(delimiter: Buffer, maxSize: number, mode?: "dropCarriageReturn") {
    this.#delimiter = delimiter;
    this.#maxSize = maxSize;
    this.#dropsCarriageReturn = mode !== undefined;
  }

  get pendingBytes(): number {
    return this.#remainder.length;
  }

  read(chunk: Buffer, emit: (message: Buffer) => void): boolean {
    const delimiter = this.#delimiter;
    const unsearched = Math.max(0, this.#remainder.length - delimiter.length + 1);
    const bytes = this.#remainder.append(chunk);
    let start = 0;
    for (let at = bytes.indexOf(delimiter, unsearched); at !== -1; at = bytes.indexOf(delimiter, start)) {
      const end = this.#dropsCarriageReturn && at > start && bytes[at - 1] === CARRIAGE_RETURN ? at - 1 : at;
      if (end - start > this.#maxSize) return false;
      emit(bytes.subarray(start, end));
      start = at + delimiter.length;
    }
    this.#remainder.take(start);
    // The last bytes may be the start of a delimiter.
    return this.#remainder.length <= this.#maxSize + (this.#dropsCarriageReturn ? 1 : delimiter.length - 1);
  }

  frame(message: string | Uint8Array): Buffer {
    const delimiter = this.#delimiter;
    const framed = padded(message, 0, delimiter.length);
    const end = framed.length - delimiter.length;
    framed.set(delimiter, end);
    if (framed.indexOf(delimiter) === end) return framed;
    throw new RangeError(
      "The message holds the framing's delimiter, so the peer would read it as two. " +
        "Leave the delimiter out, as it is added for you, or frame by lengthPrefix.",
    );
  }
}
