import { parse } from "node:querystring";
import type { Fields } from "../events/read-event.js";
import { Refusal } from "./refusal.js";

export type Form = Record<string, string | string[]>;

const MAX_FIELDS = 1000;

/** Reads a form or a query into exactly what a signature covers. */
export function parseForm(text: string): Form {
  if (text.length > MAX_FIELDS && text.split("&", MAX_FIELDS + 1).length > MAX_FIELDS)
    throw new Refusal(413, `the request has more than ${MAX_FIELDS} fields`);
  return asSigned(parse(text, "&", "=", { maxKeys: 0 }))!;
}

/** Undefined if a value is not text, as when a parser has made a nested object of it. */
export function asSigned(fields: Fields): Form | undefined {
  const form: Form = {};
  for (const name of Object.keys(fields)) {
    const value = signedValue(fields[name]);
    if (value === undefined) return undefined;
    // Such a field adds nothing to the signed text, so anyone could have added it.
    if (name === "" && value === "") continue;
    if (name === "__proto__") Object.defineProperty(form, name, { value, enumerable: true });
    else form[name] = value;
  }
  return form;
}

/** Neither the order of a field's values nor their repetition is signed. */
function signedValue(value: unknown): string | string[] | undefined {
  if (typeof value === "string") return value;
  if (!Array.isArray(value) || !value.every((item) => typeof item === "string")) return undefined;
  const values = [...new Set(value)].sort();
  return values.length > 1 ? values : values[0];
}
