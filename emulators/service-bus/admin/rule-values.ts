import { Guid, type RuleValue, TimeSpan } from "../rules/values.js";
import { badRequest, quote } from "./http-error.js";
import { formatIsoDuration, parseIsoDuration } from "./iso-duration.js";
import { textOf, type XmlElement } from "./read-xml.js";
import { element, type Markup } from "./write-xml.js";

const PAIR = "KeyValueOfstringanyType";
const XML_SCHEMA = "http://www.w3.org/2001/XMLSchema";
const DOT_NET = "http://schemas.microsoft.com/2003/10/Serialization/";
const SPECIAL_DOUBLES = new Map([
  ["INF", Infinity],
  ["-INF", -Infinity],
  ["NaN", Number.NaN],
]);

function readInteger(text: string): bigint | undefined {
  const value = /^[+-]?\d{1,19}$/.test(text) ? BigInt(text) : undefined;
  return value !== undefined && BigInt.asIntN(64, value) === value ? value : undefined;
}

function readDouble(text: string): number | undefined {
  return /^[+-]?(?:\d+(?:\.\d*)?|\.\d+)(?:e[+-]?\d+)?$/i.test(text) ? Number(text) : SPECIAL_DOUBLES.get(text);
}

function readDate(text: string): Date | undefined {
  const match = /^\d{4}-\d\d-\d\dT\d\d:\d\d:\d\d(?:\.\d{1,9})?(Z|[+-]\d\d:\d\d)?$/.exec(text);
  const date = match && new Date(match[1] ? text : `${text}Z`);
  return date && !Number.isNaN(date.getTime()) ? date : undefined;
}

function readTimeSpan(text: string): TimeSpan | undefined {
  const milliseconds = parseIsoDuration(text.replace(/^-/, ""));
  return milliseconds === undefined ? undefined : new TimeSpan(text.startsWith("-") ? -milliseconds : milliseconds);
}

const READERS = new Map<string, (text: string) => RuleValue | undefined>([
  ["boolean", (text) => (/^(?:true|false|1|0)$/.test(text) ? text === "true" || text === "1" : undefined)],
  ["int", readInteger],
  ["long", readInteger],
  ["double", readDouble],
  ["dateTime", readDate],
  ["duration", readTimeSpan],
  ["guid", (text) => Guid.parse(text)],
  ["base64Binary", (text) => (/^[\w+/]*={0,2}$/.test(text) ? Buffer.from(text, "base64") : undefined)],
]);

/** A filter's properties or an expression's parameters; undefined if there are none. */
export function readValues(list: XmlElement | undefined): Record<string, RuleValue> | undefined {
  if (!list?.children.length) return undefined;
  const values = new Map<string, RuleValue>();
  for (const pair of list.children) {
    const [key, value] = ["Key", "Value"].map((name) => pair.children.find((child) => child.name === name));
    if (pair.name !== PAIR || !key || !value)
      badRequest(`${list.name} must hold ${PAIR} elements, each with a Key and a Value.`);
    const name = textOf(key);
    if (values.has(name)) badRequest(`${list.name} has the key ${quote(name)} twice.`);
    values.set(name, readValue(name, value));
  }
  return Object.fromEntries(values);
}

function readValue(name: string, value: XmlElement): RuleValue {
  const { type = "string", nil } = value;
  if (nil) return null;
  if (type === "string") return textOf(value);
  const read =
    READERS.get(type) ??
    badRequest(
      `The value of ${quote(name)} has the type ${quote(type)}. Use string, ${[...READERS.keys()].join(", ")}.`,
    );
  return read(textOf(value).trim()) ?? badRequest(`The value of ${quote(name)} is not a valid ${type}.`);
}

export function writeValues(name: string, values: Readonly<Record<string, RuleValue>> = {}): Markup | undefined {
  const pairs = Object.entries(values).map(([key, value]) => {
    const [type, text] = describe(value);
    // The JS SDK takes the type's prefix to be four characters long.
    const attributes = { "i:type": `d6p1:${type}`, "xmlns:d6p1": type === "guid" ? DOT_NET : XML_SCHEMA };
    return element(PAIR, [
      element("Key", key),
      element("Value", text, value === null ? { ...attributes, "i:nil": "true" } : attributes),
    ]);
  });
  return pairs.length > 0 ? element(name, pairs) : undefined;
}

function describe(value: RuleValue): [type: string, text: string] {
  if (value === null || typeof value === "string") return ["string", value ?? ""];
  if (typeof value === "boolean") return ["boolean", String(value)];
  if (typeof value === "number") return ["double", String(value).replace("Infinity", "INF")];
  // The JS SDK cannot read a long.
  if (typeof value === "bigint") return [BigInt.asIntN(32, value) === value ? "int" : "long", String(value)];
  if (value instanceof Date) return ["dateTime", value.toISOString()];
  if (value instanceof Guid) return ["guid", value.text];
  if (!(value instanceof TimeSpan)) return ["base64Binary", Buffer.from(value).toString("base64")];
  return ["duration", (value.milliseconds < 0 ? "-" : "") + formatIsoDuration(Math.abs(value.milliseconds))];
}
