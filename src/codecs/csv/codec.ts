import type { StandardSchemaV1 } from "@standard-schema/spec";
import type { Codec } from "../codec.js";

export function csvDocument<T>(_schema: StandardSchemaV1<unknown, T>): Codec<T> {
  throw new Error("CSV payloads are not supported yet.");
}
