import { unescape } from "node:querystring";
import type { Fields } from "../events/read-event.js";
import { Refusal } from "./refusal.js";

export type Form = Record<string, string | string[]>;

const MAX_FIELDS = 1000;

/** Reads a form or a query into exactly what a signature covers. */
export function parseForm(text: string): Form {
  const pairs = text.split("&", MAX_FIELDS + 1);
  checkCount(pairs.length);
  const form: Form = {};
  for (const pair of pairs) {
    const equalsAt = pair.indexOf("=");
    if (equalsAt === -1) addField(form, decode(pair), "");
    else addField(form, decode(pair.slice(0, equalsAt)), decode(pair.slice(equalsAt + 1)));
  }
  return form;
}

/** The same for what another parser has read. Undefined if a value is not text, such as a nested object. */
export function asSigned(fields: Fields): Form | undefined {
  const form: Form = {};
  const pairs = Object.entries(fields).flatMap(([name, values]) => [values].flat().map((value) => ({ name, value })));
  checkCount(pairs.length);
  for (const { name, value } of pairs) {
    if (typeof value !== "string") return undefined;
    addField(form, name, value);
  }
  return form;
}

function checkCount(fields: number): void {
  if (fields > MAX_FIELDS) throw new Refusal(413, `the request has more than ${MAX_FIELDS} fields`);
}

function decode(text: string): string {
  const spaced = text.includes("+") ? text.replaceAll("+", " ") : text;
  return spaced.includes("%") ? unescape(spaced) : spaced;
}

function addField(form: Form, name: string, value: string): void {
  // Such a field adds nothing to the signed text, so anyone could have added it.
  if (name === "" && value === "") return;
  if (Object.hasOwn(form, name)) form[name] = withValue(form[name]!, value);
  else if (name === "__proto__") Object.defineProperty(form, name, { value, enumerable: true, writable: true });
  else form[name] = value;
}

/** Neither the order of a field's values nor their repetition is signed. */
function withValue(earlier: string | string[], value: string): string | string[] {
  const values = typeof earlier === "string" ? [earlier] : earlier;
  if (values.includes(value)) return earlier;
  const after = values.findIndex((other) => other > value);
  values.splice(after === -1 ? values.length : after, 0, value);
  return values;
}
