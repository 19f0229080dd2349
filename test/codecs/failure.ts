import { InvalidPayloadError } from "triggerline";

/** The `InvalidPayloadError` that a call throws. Anything else fails the test. */
export function failure(call: () => unknown) {
  try {
    call();
  } catch (error) {
    if (error instanceof InvalidPayloadError) return error;
    throw error;
  }
  throw new Error("Expected an InvalidPayloadError, and nothing was thrown.");
}

/** Cuts bytes into pieces of one size, as a stream might. */
export function inChunks(input: Uint8Array | string, size: number) {
  const bytes = Buffer.from(input);
  return Array.from({ length: Math.ceil(bytes.length / size) }, (_, i) => bytes.subarray(i * size, (i + 1) * size));
}
