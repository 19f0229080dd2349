import { OptionsError } from "triggerline";
import { edi, fromEdiString, getSchema } from "triggerline/edi";
import { expect, test } from "vitest";
import { z } from "zod";
import { elements, many, order, orderText, orderValue, schemaOf, segment, STARS, x12 } from "./support.js";

test("segments may be an object with codes as its keys", () => {
  const schema = {
    name: "Older",
    delimiters: { segment: "~", field: "*" },
    segments: {
      HDR: { tag: "header", fields: elements("code", "id") },
      ITM: { tag: "items", ...many, fields: elements("code") },
    },
  };
  expect(fromEdiString("HDR*1~ITM~", schema)).toEqual({ header: { code: "HDR", id: "1" }, items: [{ code: "ITM" }] });
});

test("a reference takes its definition, with a tag and counts of its own", () => {
  const segmentDefinitions = { note: segment("N", "note", ["text"]) };
  const schema = schemaOf([{ ref: "note" }, segment("X", "x", []), { ref: "note", tag: "rest", ...many }], {
    segmentDefinitions,
  });
  expect(fromEdiString("N*1~X~N*2~", schema)).toEqual({ note: { text: "1" }, x: {}, rest: [{ text: "2" }] });
});

test("a checked schema is frozen JSON that can be saved and loaded, and its source is left alone", () => {
  const source = structuredClone({ ...x12, ignoreSegments: ["A"] });
  const schema = getSchema(source);
  expect(getSchema(schema)).toBe(schema);
  expect(getSchema(JSON.stringify(schema))).toEqual(schema);
  expect([Object.isFrozen(schema.segments[0]), Object.isFrozen(source.ignoreSegments)]).toEqual([true, false]);
});

test.each([
  ["a byte-order mark and CRLF", (json: string) => `\uFEFF${json.replaceAll("\n", "\r\n")}`],
  ["UTF-16", (json: string) => Buffer.from(`\uFEFF${json}`, "utf16le")],
])("a schema file may have %s", (_, save) => {
  expect(fromEdiString(orderText, save(JSON.stringify(order, null, 2)))).toEqual(orderValue);
});

const loop = { tag: "loop", segments: [] as object[] };
loop.segments.push(loop);
const fixed = { delimiters: { segment: "\n", field: "FL" } };

test.each<[unknown, RegExp]>([
  ["schema.json", /looks like a path/],
  ['{\n"name": }', /line 2/],
  [z.object({}), /EDI schema first/],
  [{ name: "A", segments: [] }, /delimiters: is required/],
  [schemaOf([]), /at least one segment/],
  [schemaOf([segment("A", "a", [], { maxOccurrences: 2 })]), /segments\[0\].*Did you mean "maxOccurances"/],
  [schemaOf([segment("A", "a", [], { maxOccurances: 0 })]), /-1 for no limit/],
  [schemaOf([segment("A", "a", [{ tag: "b", dataType: "date" }])]), /fields\.1\.dataType/],
  [schemaOf([segment("A", "a", ["b", "b"])]), /"b" is used twice/],
  [schemaOf([segment("A", "a", [{ tag: "b", values: ["1"], discriminator: ["2"] }])]), /not among its values/],
  [schemaOf([{ ref: "toString" }]), /segmentDefinitions has no "toString"/],
  [schemaOf([loop]), /more than 32 deep/],
  [schemaOf({ 2: { tag: "a" }, 1: { tag: "b" } } as never), /use a list/],
  [{ ...order, delimiters: { ...STARS, component: "*" } }, /used for two of them/],
  [schemaOf([segment("A", "a", [])], fixed), /needs a length/],
])("a bad schema is explained (case %#)", (source, message) => {
  expect(() => edi(source as never)).toThrow(OptionsError);
  expect(() => getSchema(source as never)).toThrow(message);
});

test("a misspelt option is named", () => {
  expect(() => edi(order, { maxByte: 1 } as never)).toThrow(/Did you mean "maxBytes"/);
});
