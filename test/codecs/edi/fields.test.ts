import { edi, fromEdiString, toEdiString } from "triggerline/edi";
import { Decimal, decimal, int64 } from "triggerline/values";
import { describe, expect, test } from "vitest";
import { z } from "zod";
import { failure } from "../failure.js";
import { elements, order, orderText, schemaOf, segment, STARS } from "./support.js";

const withFields = (fields: (string | object)[], more = {}, own = {}) =>
  schemaOf([segment("A", "a", fields, own)], more);
const read = (text: string, fields: (string | object)[], more = {}) =>
  fromEdiString<{ a: unknown }>(text, withFields(fields, more)).a;
const [int, float] = [
  { tag: "n", dataType: "int" },
  { tag: "x", dataType: "float" },
];
const pair = { tag: "pair", components: elements("left", { tag: "right", required: true }) };

test("components, subcomponents and repetitions nest", () => {
  const people = {
    tag: "people",
    repeat: true,
    components: elements("name", { tag: "at", subcomponents: elements("city", int) }),
  };
  const value = { people: [{ name: "Ann", at: { city: "Oslo", n: 1 } }, null, { name: "Bo" }], time: "09:30" };
  expect(read("A*Ann:Oslo&1^^Bo*09:30~", [people, "time"])).toEqual(value);
  expect(toEdiString({ a: value }, withFields([people, "time"]))).toBe("A*Ann:Oslo&1^^Bo*09:30~\n");
});

test("empty fields are kept or left out, and truncated ones are absent", () => {
  const fields = ["text", int, pair, { tag: "list", repeat: true }, "last"];
  expect(read("A* ***~", fields)).toStrictEqual({ text: "", n: null, pair: null, list: [] });
  expect(read("A*******~", fields, { preserveEmptyFields: false })).toStrictEqual({});
});

test("the code is a field unless the schema leaves it out", () => {
  expect(read("A*1~", ["b"], { includeSegmentCode: true })).toEqual({ code: "A", b: "1" });
  expect(fromEdiString("A*1~", schemaOf([{ code: "A", tag: "a", fields: elements("b") }]))).toEqual({ a: { b: "1" } });
});

test("no number is rounded", () => {
  expect(read("A*9007199254740993*0.1234567890123456789~", [int, float])).toEqual({
    n: 9007199254740993n,
    x: new Decimal("0.1234567890123456789"),
  });
});

test("either decimal mark is read, unless it may group thousands", () => {
  const commas = { delimiters: { ...STARS, decimalSeparator: "," } };
  expect([read("A*12,5~", [float]), read("A*1,234~", [float], commas)]).toEqual([{ x: 12.5 }, { x: 1.234 }]);
  expect(failure(() => read("A*1,234~", [float])).message).toMatch(/set delimiters.decimalSeparator/);
  expect(failure(() => read("A*1.234~", [float], commas)).message).toMatch(/may group thousands/);
});

test("an escape character makes delimiters data", () => {
  const escaping = { delimiters: { ...STARS, escapeCharacter: "\\" } };
  expect(read("A*1\\*2\\~\\\\*C\\temp~", ["b", "c"], escaping)).toEqual({ b: "1*2~\\", c: "C\\temp" });
});

test.each<[string, (string | object)[], string | undefined, RegExp]>([
  ["A*1.5~", [int], "n", /expected a whole number/],
  ["A*1.2.3~", [float], "x", /expected a number/],
  ["A*a~", [pair], "pair.right", /a value is required/],
  ["A*a:b:c~", [pair], "pair", /1 more component\(s\) after "right"/],
  ["A*a*b~", ["b"], undefined, /1 more field\(s\) after "b"/],
  ["A*1^x~", [{ ...int, repeat: true }], "n[1]", /whole number/],
  ["A*abc~", [{ tag: "b", length: 2 }], "b", /length is 3, and the maximum is 2/],
  ["A*🎉~", [{ tag: "b", length: { min: 2 } }], "b", /length is 1, and the minimum is 2/],
  ["A*a~", [{ tag: "b", truncatable: false, components: elements("c", "d") }], "b.d", /truncatable is false/],
  ["A*a\nZZZ*b~", ["b", "c"], "b", /is a terminator missing/],
])("%j is refused at its field", (text, fields, field, message) => {
  const error = failure(() => read(`\n${text}`, fields));
  expect(error.position).toEqual({ segment: 1, line: 2, field });
  expect(error.message).toMatch(message);
});

test("__proto__ is only data, as any tag", () => {
  const schema = schemaOf([{ tag: "__proto__", segments: [segment("A", "__proto__", ["__proto__"])] }]);
  const value = fromEdiString("A*x~", schema);
  expect(JSON.stringify(value)).toBe('{"__proto__":{"__proto__":{"__proto__":"x"}}}');
  expect(toEdiString(value, schema)).toBe("A*x~\n");
});

describe("a zod schema", () => {
  const as = (text: string, type: z.ZodType, field = {}) =>
    fromEdiString(`A*${text}~`, withFields([{ tag: "b", ...field }]), z.object({ a: z.object({ b: type }) })).a.b;

  test.each<[string, z.ZodType, unknown, object?]>([
    ["007", z.string(), "007", { dataType: "int" }],
    ["12", z.number(), 12],
    ["12", int64(), 12n, { dataType: "int" }],
    ["19,90", decimal(), new Decimal("19.9"), { dataType: "float" }],
    ["Y", z.boolean(), true],
    ["20250131", z.date(), new Date("2025-01-31")],
    ["202501310930", z.date(), new Date("2025-01-31T09:30Z")],
    ["2025-01-31", z.date(), new Date("2025-01-31")],
    ["1^2", z.array(z.number()), [1, 2], { repeat: true }],
    ["", z.number().optional(), undefined],
    ["", z.number().nullable(), null],
    ["", z.string(), ""],
  ])("says what %j becomes (case %#)", (text, type, expected, field) => {
    expect(as(text, type, field)).toEqual(expected);
  });

  test.each(["250131", "2501310930", "250131093000"])("does not guess the century of %s", (text) => {
    expect(failure(() => as(text, z.date())).message).toMatch(/no century/);
  });

  test("gets an empty list for a segment that never came", () => {
    expect(fromEdiString("HDR*1~", order, z.object({ items: z.array(z.unknown()) }))).toEqual({ items: [] });
  });

  test("has its failures traced to the segment and field, also when it is asynchronous", async () => {
    const Order = z.object({ items: z.array(z.object({ count: z.int().min(2) })) });
    const position = { path: "items[1].count", segment: 3, line: 3, field: "count" };
    expect(failure(() => fromEdiString(orderText, order, Order)).position).toEqual(position);
    const Later = z.object({ items: z.array(z.object({ count: z.int().refine(async (count) => count > 1) })) });
    await expect(edi(order, Later).decode(Buffer.from(orderText))).rejects.toMatchObject({ position });
  });
});
