import { fromAvro, fromAvroContainer, Schema, toAvro, toAvroContainer } from "triggerline/avro";
import { describe, expect, test } from "vitest";
import { failure } from "../failure.js";
import { arrayOf, hex, logical, mapOf, record } from "./support.js";

test.each<[string | object, unknown, RegExp]>([
  ["int", 2 ** 31, /whole number from -2\^31/],
  ["int", 1.5, /whole number/],
  ["long", 2 ** 53 + 2, /give it as a bigint/],
  ["long", 2n ** 63n, /whole number from -2\^63/],
  ["double", 2n ** 53n + 1n, /without rounding/],
  ["float", 1e39, /too large for a float/],
  ["string", "\ud800", /surrogate/],
  [{ type: "fixed", name: "F", size: 2 }, hex("00"), /expected 2 bytes, received 1/],
  [{ type: "enum", name: "E", symbols: ["A", "B"] }, "C", /one of A, B/],
  [mapOf("int"), new Set([1]), /expected map/],
  [mapOf("int"), new Map([[1, 1]]), /keys of a map must be text/],
  [record("R", { a: arrayOf(mapOf("int")) }), { a: [{}, { k: "1" }] }, /at a\[1\]\.k: expected int, received string/],
  [record("R", { a: "int" }), {}, /at a: is required/],
  [record("R", { a: "int" }), { a: 1, b: 2 }, /no field "b", so its value would be lost/],
  [["null", "int"], "1", /expected null or int, received string/],
])("a value that does not fit is refused (case %#)", (schema, value, message) => {
  expect(failure(() => toAvro(value, schema)).message).toMatch(message);
});

test("a value that contains itself is refused", () => {
  const link: Record<string, unknown> = {};
  link["next"] = link;
  expect(failure(() => toAvro(link, record("Link", { next: ["null", "Link"] }))).message).toMatch(/in a circle/);
});

test("a missing field takes its default, and a Map is a map", () => {
  const schema = record("R", { a: { field: { type: "int", default: 7 } }, b: mapOf("int") });
  expect(fromAvro(toAvro({ b: new Map([["k", 1]]) }, schema), schema)).toEqual({ a: 7, b: { k: 1 } });
});

test("what was written stays as it was, through later calls, failures and calls from a getter", () => {
  const schema = new Schema(record("R", { a: "string", b: "int" }));
  const first = schema.toAvro({ a: "x", b: 1 });
  failure(() => schema.toAvro({ a: "y" }));
  const nested = {
    a: "z",
    get b() {
      return toAvro("abc", "string").length;
    },
  };
  expect([first, schema.toAvro(nested)]).toEqual([hex("02 78 02"), hex("02 7a 08")]);
});

describe("a union", () => {
  const pets = [record("Cat", { lives: "int" }), record("Dog", { tricks: "int" })];

  test.each<[unknown[], unknown, number]>([
    [["int", "long", "double"], 2 ** 40, 1],
    [["int", "long", "double"], 0.5, 2],
    [["float", "double"], 0.1, 1],
    [[{ type: "enum", name: "E", symbols: ["A"] }, "string"], "B", 1],
    [[logical("long", "timestamp-millis"), "string"], "2025-01-31", 1],
    [["string", logical("long", "timestamp-millis")], new Date(0), 1],
    [[mapOf("int"), ...pets], { tricks: 1 }, 2],
  ])("takes the branch that holds the value as it is (case %#)", (schema, value, branch) => {
    const bytes = toAvro(value, schema);
    expect([bytes[0]! / 2, fromAvro(bytes, schema)]).toEqual([branch, value]);
  });

  test("names its branch with wrapUnions", () => {
    const [schema, options] = [arrayOf(["null", "int", "long"]), { wrapUnions: true }];
    const value = [null, { long: 1 }, { int: 1 }];
    expect(toAvro(value, schema, options)).toEqual(hex("06 00 04 02 02 02 00"));
    expect(fromAvro(toAvro(value, schema, options), schema, options)).toEqual(value);
    expect(failure(() => toAvro([1], schema, options)).message).toMatch(/only key is the branch: null, int, long/);
  });

  test("judges an object afresh when it has changed", () => {
    function* records() {
      const pet: Record<string, unknown> = { lives: 9 };
      yield pet;
      yield Object.assign(pet, { lives: undefined, tricks: 2 });
    }
    expect(fromAvroContainer(toAvroContainer(records(), pets))).toEqual([{ lives: 9 }, { tricks: 2 }]);
  });

  test("of records that nest is not searched in exponential time", () => {
    const b = record("B", { next: ["null", "A", "B"], last: "string" });
    const schema = record("A", { next: ["null", "A", b], last: "int" });
    let next = null;
    for (let depth = 0; depth < 100; depth++) next = { next, last: "text" };
    expect(fromAvro(toAvro({ next, last: 1 }, schema), schema)).toEqual({ next, last: 1 });
  });
});
