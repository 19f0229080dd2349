import avsc from "avsc";
import fc from "fast-check";
import { InvalidPayloadError } from "triggerline";
import { fromAvro, fromAvroContainer, Schema, toAvro, toAvroContainer } from "triggerline/avro";
import { Decimal } from "triggerline/values";
import { expect, test } from "vitest";
import { arrayOf, logical, mapOf, record } from "./support.js";

interface Typed {
  schema: string | object;
  values: fc.Arbitrary<unknown>;
}

const seeded = { seed: 7, numRuns: 400 };
let names = 0;

const scalars: (() => Typed)[] = [
  () => ({ schema: "boolean", values: fc.boolean() }),
  () => ({ schema: "int", values: fc.integer() }),
  () => ({ schema: "long", values: fc.integer({ min: -(2 ** 51), max: 2 ** 51 }) }),
  () => ({ schema: "float", values: fc.float({ noNaN: true }) }),
  () => ({ schema: "double", values: fc.double({ noNaN: true }) }),
  () => ({
    schema: "string",
    values: fc.oneof(fc.string({ unit: "binary" }), fc.string({ maxLength: 80, size: "max" })),
  }),
  () => ({ schema: "bytes", values: fc.uint8Array().map((bytes) => Buffer.from(bytes)) }),
  () => ({ schema: { type: "enum", name: `E${names++}`, symbols: ["A", "B"] }, values: fc.constantFrom("A", "B") }),
];

function types(depth: number): fc.Arbitrary<Typed> {
  const scalar = fc.constantFrom(...scalars).map((make) => make());
  if (depth === 0) return scalar;
  const inner = types(depth - 1);
  const few = { maxLength: 4 };
  return fc.oneof(
    scalar,
    inner.map(({ schema, values }) => ({ schema: arrayOf(schema), values: fc.array(values, few) })),
    inner.map(({ schema, values }) => ({
      schema: mapOf(schema),
      values: fc.array(fc.tuple(fc.stringMatching(/^k.{0,5}$/), values), few).map(Object.fromEntries),
    })),
    fc.array(inner, few).map((fields) => ({
      schema: record(`R${names++}`, Object.fromEntries(fields.map(({ schema }, i) => [`f${i}`, ["null", schema]]))),
      values: fc.record(Object.fromEntries(fields.map(({ values }, i) => [`f${i}`, fc.option(values)]))),
    })),
  );
}

const cases = types(3).chain(({ schema, values }) => fc.tuple(fc.constant(schema), values));

test("any value of any schema is written as avsc writes it, and comes back", () => {
  const property = fc.property(cases, ([schema, value]) => {
    const bytes = toAvro(value, schema);
    expect(bytes).toEqual(avsc.Type.forSchema(schema as avsc.Schema).toBuffer(value));
    expect(fromAvro(bytes, schema)).toEqual(value);
    expect(fromAvroContainer(toAvroContainer([value], schema, { compression: "deflate" }))).toEqual([value]);
  });
  fc.assert(property, seeded);
});

test("every long, decimal and time comes back exactly", () => {
  const schema = new Schema(
    record("R", {
      long: "long",
      price: logical("bytes", "decimal", { precision: 40, scale: 6 }),
      at: logical("long", "timestamp-millis"),
    }),
  );
  const longs = fc
    .integer({ min: 1, max: 63 })
    .chain((bits) => fc.bigInt(-(2n ** BigInt(bits)), 2n ** BigInt(bits) - 1n));
  const property = fc.property(longs, longs, fc.date({ noInvalidDate: true }), (long, digits, at) => {
    const value = { long, price: new Decimal(`${digits}e-6`), at };
    const result = schema.fromAvro<typeof value>(schema.toAvro(value));
    expect({ ...result, long: BigInt(result.long) }).toEqual(value);
  });
  fc.assert(property, { ...seeded, numRuns: 2000 });
});

test("a damaged file gives records or a located error", () => {
  const edits = fc.array(fc.tuple(fc.noBias(fc.nat()), fc.nat(255)), { minLength: 1, maxLength: 3 });
  const property = fc.property(cases, edits, ([schema, value], changes) => {
    const file = toAvroContainer([value, value], schema);
    for (const [at, byte] of changes) file[at % file.length] = byte;
    try {
      fromAvroContainer(file);
    } catch (error) {
      expect(error).toBeInstanceOf(InvalidPayloadError);
      expect((error as InvalidPayloadError).position.offset).toBeTypeOf("number");
    }
  });
  fc.assert(property, { ...seeded, numRuns: 1500 });
});
