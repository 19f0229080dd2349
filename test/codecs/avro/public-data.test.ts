import { readFileSync } from "node:fs";
import type { Readable } from "node:stream";
import avsc from "avsc";
import { fromAvro, fromAvroContainer, Schema, toAvro } from "triggerline/avro";
import { describe, expect, test } from "vitest";
import { sharedData } from "../../support/shared-data.js";

const folder = sharedData("avro");
const read = (name: string) => readFileSync(`${folder}/${name}`);
const weather = () =>
  read("weather.json")
    .toString()
    .trim()
    .split("\n")
    .map((line) => JSON.parse(line));

describe.skipIf(!folder)("Apache Avro's own test data", () => {
  test.each(["weather", "weather-deflate", "weather-snappy", "weather-zstd"])("%s.avro holds the readings", (name) => {
    expect(fromAvroContainer(read(`${name}.avro`))).toEqual(weather());
    expect(fromAvroContainer(read(`${name}.avro`), { readerSchema: read("weather.avsc") })).toEqual(weather());
  });

  test("weather-sorted.avro holds them by time", () => {
    expect(fromAvroContainer(read("weather-sorted.avro"))).toEqual(weather().toSorted((a, b) => a.time - b.time));
  });

  test("syncInMeta.avro holds 6001 records", () => {
    expect(fromAvroContainer(read("syncInMeta.avro"))).toHaveLength(6001);
  });

  test.each(["simple", "withUnion"])("schemas/%s reads as avsc reads it", async (name) => {
    const theirs = await (avsc.createFileDecoder(`${folder}/schemas/${name}/data.avro`) as never as Readable).toArray();
    const readerSchema = read(`schemas/${name}/schema.json`);
    expect(theirs).not.toEqual([]);
    expect(fromAvroContainer(read(`schemas/${name}/data.avro`), { readerSchema })).toEqual(theirs);
  });

  test("the single-object message is read, and written byte for byte", () => {
    const [schema, bytes] = [read("messageV1/test_schema.avsc"), read("messageV1/test_message.bin")];
    const value = { id: 42, name: "Bill", tags: ["dog_lover", "cat_hater"] };
    expect(fromAvro(bytes, schema)).toEqual(value);
    expect(toAvro(value, schema, { encoding: "single-object" })).toEqual(bytes);
  });

  test("every canonical form and fingerprint matches", () => {
    const cases = read("schema-tests.txt")
      .toString()
      .split(/^<<INPUT/m)
      .slice(1);
    expect(cases).toHaveLength(34);
    for (const text of cases) {
      const schema = new Schema(text.slice(0, text.search(/^(?:INPUT|<<canonical)/m)));
      expect(schema.canonicalForm).toBe(/<<canonical (.*)/.exec(text)![1]);
      const fingerprint = /<<fingerprint (.*)/.exec(text)?.[1];
      if (fingerprint) expect(schema.fingerprint).toBe(BigInt(fingerprint));
    }
  });

  test("values of interop.avsc are written as avsc writes them", () => {
    const theirs = avsc.Type.forSchema(JSON.parse(read("interop.avsc").toString()));
    const value = {
      intField: 12,
      longField: 15234324,
      stringField: "hey",
      boolField: true,
      floatField: 1234,
      doubleField: -1234.5,
      bytesField: Buffer.from("12312adf"),
      nullField: null,
      arrayField: [5, 0, 12],
      mapField: { a: { label: "a" }, bee: { label: "cee" } },
      unionField: [Buffer.from("x")],
      enumField: "C",
      fixedField: Buffer.alloc(16, 7),
      recordField: { label: "root", children: [{ label: "inner", children: [] }] },
    };
    expect(toAvro(value, read("interop.avsc"))).toEqual(theirs.toBuffer(value));
    expect(fromAvro(theirs.toBuffer(value), read("interop.avsc"))).toEqual(value);
  });
});
