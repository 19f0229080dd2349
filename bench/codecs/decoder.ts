// Decodes one payload again and again, with a codec or with its peer.
import { deepStrictEqual } from "node:assert";
import { repeat } from "../harness/repeat.js";
import { type Decode, type Format, itemsOf } from "./format.js";

let decode: Decode;
let payload: Buffer;

/** Makes the payload, and checks that it is read right. */
export async function prepare(formatName: string, who: "ours" | "peer", length: number): Promise<void> {
  const { format } = (await import(`./${formatName.toLowerCase()}.js`)) as { format: Format };
  const items = itemsOf(length);
  decode = format[who]!;
  payload = format.encode(items);
  deepStrictEqual(decode(payload), items);
}

export function run(times: number): number {
  return repeat(times, () => decode(payload));
}
