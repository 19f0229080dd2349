import { type Framer, padded } from "./framer.js";
import { Remainder } from "./remainder.js";

/** Messages that each follow their length. */
export class PrefixedFramer implements Framer {
  readonly #width: number;
  readonly #isLittleEndian: boolean;
  readonly #maxSize: number;
  readonly #remainder = new Remainder();

  constructor(width: number, byteOrder: "bigEndian" | "littleEndian" | undefined, maxSize: number) {
    this.#width = width;
    this.#isLittleEndian = byteOrder === "littleEndian";
    this.#maxSize = maxSize;
  }

  get pendingBytes(): number {
    return this.#remainder.length;
  }

  read(chunk: Buffer, emit: (message: Buffer) => void): boolean {
    const width = this.#width;
    const bytes = this.#remainder.append(chunk);
    let start = 0;
    while (start + width <= bytes.length) {
      const size = this.#isLittleEndian ? bytes.readUIntLE(start, width) : bytes.readUIntBE(start, width);
      if (size > this.#maxSize) return false;
      const end = start + width + size;
      if (end > bytes.length) break;
      emit(bytes.subarray(start + width, end));
      start = end;
    }
    this.#remainder.take(start);
    return true;
  }

  frame(message: string | Uint8Array): Buffer {
    const width = this.#width;
    const framed = padded(message, width, 0);
    const size = framed.length - width;
    if (size >= 256 ** width) {
      throw new RangeError(`A message of ${size} bytes does not fit a lengthPrefix of ${width}. Use a wider prefix.`);
    }
    if (this.#isLittleEndian) framed.writeUIntLE(size, 0, width);
    else framed.writeUIntBE(size, 0, width);
    return framed;
  }
}
