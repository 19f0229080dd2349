/** Cuts one connection's bytes into messages, and frames what is written to it. */
export interface Framer {
  /** The bytes of a message that has begun and not ended. */
  readonly pendingBytes: number;
  /** Emits each message that `chunk` completes. False if a message is too large, after which the stream is lost. */
  read(chunk: Buffer, emit: (message: Buffer) => void): boolean;
  /** Throws a `RangeError` for a message that the peer would not read back as one. */
  frame(message: string | Uint8Array): string | Uint8Array;
}

/** Passes bytes on as they come, in pieces of at most `maxSize`. */
export function unframed(maxSize: number): Framer {
  return {
    pendingBytes: 0,
    read(chunk, emit) {
      if (chunk.length <= maxSize) emit(chunk);
      else for (let start = 0; start < chunk.length; start += maxSize) emit(chunk.subarray(start, start + maxSize));
      return true;
    },
    frame: (message) => message,
  };
}

/** A new buffer that holds `message`, with room before and after it. */
export function padded(message: string | Uint8Array, before: number, after: number): Buffer {
  const buffer = Buffer.allocUnsafe(before + Buffer.byteLength(message) + after);
  if (typeof message === "string") buffer.write(message, before);
  else buffer.set(message, before);
  return buffer;
}
