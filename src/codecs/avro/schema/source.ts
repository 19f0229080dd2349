import { InvalidPayloadError, messageOf, OptionsError } from "../../../errors.js";
import { isDecimal } from "../../../values/decimal.js";
import { parseJson } from "../../json/decode-json.js";
import { decodeText, withoutBom } from "../../text.js";
import { Fault, located } from "../binary/fault.js";
import { canonicalForm, fingerprint } from "./canonical.js";
import { encodedDefault } from "./defaults.js";
import { MAX_SCHEMA_BYTES, parseType } from "./parse.js";
import { type AvroType, recordsIn } from "./types.js";

/** A schema that a user gave, checked. */
export interface ParsedSchema {
  readonly type: AvroType;
  readonly json: string;
  readonly canonicalForm: string;
  readonly fingerprint: bigint;
}

export function parseSchema(source: unknown): ParsedSchema {
  if (typeof source === "object" && source !== null && "~standard" in source) {
    throw new OptionsError("Give the Avro schema first, as JSON, and the zod schema after it.");
  }
  try {
    const json = jsonOf(source);
    const type = parseType(json, "checked");
    for (const field of recordsIn(type).flatMap(({ fields }) => fields)) {
      if (field.fallback !== undefined) encodedDefault(field);
    }
    const canonical = canonicalForm(type);
    return { type, json: stringify(json), canonicalForm: canonical, fingerprint: fingerprint(canonical) };
  } catch (error) {
    if (error instanceof Fault) throw new OptionsError(messageOf(located(error, "Avro schema")));
    if (error instanceof InvalidPayloadError) throw new OptionsError(`Invalid Avro schema: ${error.message}`);
    throw error;
  }
}

function jsonOf(source: unknown): unknown {
  if (typeof source !== "string" && !(source instanceof Uint8Array)) return source;
  if (source.length > MAX_SCHEMA_BYTES) throw new Fault(`it has more than ${MAX_SCHEMA_BYTES} bytes`);
  const text = typeof source === "string" ? withoutBom(source) : decodeText(source);
  return /^\w+$/.test(text) ? text : parseJson(text);
}

/** `JSON.stringify`, but a default may be a long that only a bigint holds. */
function stringify(json: unknown): string {
  if (typeof json === "bigint" || isDecimal(json)) return json.toString();
  if (Array.isArray(json)) return `[${json.map(stringify).join(",")}]`;
  if (typeof json !== "object" || json === null) return JSON.stringify(json ?? null);
  const entries = Object.entries(json).filter(([, value]) => value !== undefined);
  return `{${entries.map(([key, value]) => `${JSON.stringify(key)}:${stringify(value)}`).join(",")}}`;
}
