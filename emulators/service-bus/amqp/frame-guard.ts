import { endOfValue } from "../message/encoding.js";
import { ProtocolViolation } from "./errors.js";

/** As in Azure's Standard tier. A larger message comes in several frames. */
export const MAX_FRAME_BYTES = 65_536;
const HEADER_BYTES = 8;
const PROTOCOL_HEADER = Buffer.from("AMQP").readUInt32BE();

/**
 * Lets only whole, well-formed frames through to rhea, which believes every size and count that it reads:
 * nine bytes could otherwise make it allocate gigabytes.
 */
export class FrameGuard {
  #rest: Buffer | undefined;

  /** The whole frames that `chunk` completes. Throws on a malformed one. */
  take(chunk: Buffer): Buffer {
    const bytes = this.#rest ? Buffer.concat([this.#rest, chunk]) : chunk;
    let end = 0;
    while (bytes.length - end >= HEADER_BYTES) {
      const word = bytes.readUInt32BE(end);
      const size = word === PROTOCOL_HEADER ? HEADER_BYTES : word;
      if (size < HEADER_BYTES || size > MAX_FRAME_BYTES) {
        throw new ProtocolViolation(`A frame has ${HEADER_BYTES} to ${MAX_FRAME_BYTES} bytes, not ${size}.`);
      }
      if (end + size > bytes.length) break;
      const performativeAt = word === PROTOCOL_HEADER ? size : bytes[end + 4]! * 4;
      if (performativeAt < HEADER_BYTES || performativeAt > size) {
        throw new ProtocolViolation("A frame's data offset lies outside it.");
      }
      if (performativeAt < size) endOfValue(bytes.subarray(end, end + size), performativeAt);
      end += size;
    }
    this.#rest = end < bytes.length ? bytes.subarray(end) : undefined;
    return bytes.subarray(0, end);
  }
}
