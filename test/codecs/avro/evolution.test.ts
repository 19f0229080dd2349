import { OptionsError } from "triggerline";
import { avro, fromAvro, fromAvroContainer, Schema, toAvro, toAvroContainer } from "triggerline/avro";
import { Decimal } from "triggerline/values";
import { describe, expect, test } from "vitest";
import { failure } from "../failure.js";
import { arrayOf, logical, record } from "./support.js";

type Source = string | object;
const evolve = (value: unknown, writerSchema: Source, reader: Source) =>
  fromAvro(toAvro(value, writerSchema), reader, { writerSchema });
const suits = (symbols: string[], more = {}) => ({ type: "enum", name: "Suit", symbols, ...more });
const scaled = (scale: number) => logical("bytes", "decimal", { precision: 9, scale });

const v1 = record("User", { name: "string", fax: arrayOf("string"), age: "int" });
const v2 = record("User", {
  age: "long",
  fullName: { field: { type: "string", aliases: ["name"] } },
  tags: { field: { type: arrayOf("string"), default: ["new"] } },
});
const [ann1, ann2] = [
  { name: "Ann", fax: ["1"], age: 31 },
  { age: 31, fullName: "Ann", tags: ["new"] },
];

test("fields are dropped, renamed, reordered and filled in", () => {
  expect(evolve(ann1, v1, v2)).toEqual(ann2);
});

test("each record gets a default of its own", () => {
  const [a, b] = fromAvroContainer<typeof ann2>(toAvroContainer([ann1, ann1], v1), { readerSchema: v2 });
  expect(a).toEqual(ann2);
  expect(a!.tags).not.toBe(b!.tags);
});

test("a dropped field may hold what JavaScript cannot", () => {
  const writer = record("R", { expires: ["null", logical("long", "timestamp-millis")] });
  expect(evolve({ expires: 2n ** 63n - 1n }, writer, record("R", {}))).toEqual({});
});

test.each<[unknown, Source, Source, unknown]>([
  [1, "int", "double", 1],
  [2n ** 60n, "long", "double", 2 ** 60],
  ["a", "string", "bytes", Buffer.from("a")],
  [Buffer.from("a"), "bytes", "string", "a"],
  [1, "int", ["null", "string", "long"], 1],
  [1, ["null", "int"], "long", 1],
  ["B", suits(["A", "B"]), suits(["B", "A"]), "B"],
  ["B", suits(["A", "B"]), suits(["A"], { default: "A" }), "A"],
  ["1.5", scaled(1), scaled(3), new Decimal("1.5")],
  [{}, record("Old", {}), { ...record("New", {}), aliases: ["Old"] }, {}],
])("types are resolved (case %#)", (value, writer, reader, expected) => {
  expect(evolve(value, writer, reader)).toEqual(expected);
});

test.each<[unknown, Source, Source, RegExp]>([
  [null, ["null", "int"], "int", /written as null, which cannot be read as int/],
  ["B", suits(["A", "B"]), suits(["A"]), /lacks the symbol "B"/],
  [2n ** 60n + 1n, "long", "double", /without rounding/],
])("data that the reader cannot take is a bad payload (case %#)", (value, writer, reader, message) => {
  expect(failure(() => evolve(value, writer, reader)).message).toMatch(message);
});

test.each<[Source, Source, RegExp]>([
  ["long", "int", /written as long/],
  [v2, v1, /at name: the writer's schema lacks this field/],
  [logical("long", "timestamp-millis"), logical("long", "timestamp-micros"), /timestamp-millis/],
  [
    record("R", { a: record("Inner", { x: "int" }), b: "Inner" }),
    record("R", { a: record("Inner", {}), b: { ...record("Other", { y: "int" }), aliases: ["Inner"] } }),
    /at b\.y/,
  ],
])("schemas that can never work together are refused at once (case %#)", (writerSchema, reader, message) => {
  expect(() => avro(reader, { writerSchema })).toThrow(OptionsError);
  expect(() => avro(reader, { writerSchema })).toThrow(message);
});

describe("the single-object encoding", () => {
  const encoding = "single-object";

  test("lets one codec read several versions", () => {
    const codec = avro(v2, { knownSchemas: [v1] });
    expect(codec.decode(toAvro(ann1, v1, { encoding }))).toEqual(ann2);
    expect(codec.decode(toAvro(ann2, v2, { encoding }))).toEqual(ann2);
    expect(failure(() => codec.decode(toAvro(ann2, v2))).message).toMatch(/starts with the bytes C3 01/);
  });

  test("names a fingerprint that is not known", () => {
    const bytes = toAvro(ann1, v1, { encoding });
    for (const options of [{}, { encoding } as const]) {
      expect(failure(() => fromAvro(bytes, v2, options)).message).toContain(String(new Schema(v1).fingerprint));
    }
  });

  test("is not looked for in data that is said to be bare", () => {
    const bytes = toAvro(1, "int", { encoding });
    expect(failure(() => fromAvro(bytes, "int", { encoding: "binary" })).message).toMatch(/follow the value/);
  });
});
