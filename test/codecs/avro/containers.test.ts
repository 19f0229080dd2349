import { crc32, deflateRawSync } from "node:zlib";
import { avro, avroContainer, fromAvro, fromAvroContainer, toAvro, toAvroContainer } from "triggerline/avro";
import { expect, test } from "vitest";
import { z } from "zod";
import { failure } from "../failure.js";
import { hex, mapOf, record } from "./support.js";

const reading = record("Reading", { at: "long", note: "string" });
const Reading = z.object({ at: z.number().min(0), note: z.string() });
const readings = Array.from({ length: 20_000 }, (_, at) => ({ at, note: `note ${at}` }));

/** A file of one block, put together by hand. */
function file(schema: unknown, codec: string, count: number, block: Buffer) {
  const sync = Buffer.alloc(16, 9);
  const header = toAvro({ "avro.schema": JSON.stringify(schema), "avro.codec": codec }, mapOf("string"));
  return Buffer.concat([Buffer.from("Obj\x01"), header, sync, toAvro(count, "long"), toAvro(block, "bytes"), sync]);
}

test.each(["null", "deflate"] as const)("records come back from a file with the codec %s", (compression) => {
  expect(fromAvroContainer(toAvroContainer(readings, reading, { compression }), Reading)).toEqual(readings);
  expect(fromAvroContainer(toAvroContainer([], reading, { compression }))).toEqual([]);
});

test("snappy copies may overlap, and the checksum is checked", () => {
  const checksum = Buffer.alloc(4);
  checksum.writeUInt32BE(crc32(Buffer.alloc(9, 2)));
  const block = Buffer.concat([hex("09 00 02 11 01"), checksum]);
  expect(fromAvroContainer(file("int", "snappy", 9, block))).toEqual(Array(9).fill(1));
  block[2] = 4;
  expect(failure(() => fromAvroContainer(file("int", "snappy", 9, block))).message).toMatch(/checksum is wrong/);
});

test("a zstandard frame is read, unless it asks for a huge window", () => {
  expect(fromAvroContainer(file("int", "zstandard", 3, hex("28b52ffd 20 03 1b0000 02")))).toEqual([1, 1, 1]);
  const greedy = file("int", "zstandard", 3, hex("28b52ffd 00 a8 1b0000 02"));
  expect(failure(() => fromAvroContainer(greedy)).message).toMatch(/asks for a window/);
});

test("a compression codec that is missing is named", () => {
  expect(failure(() => fromAvroContainer(file("int", "bzip2", 1, hex("02")))).message).toMatch(/"bzip2" is missing/);
  expect(() => toAvroContainer([], "int", { compression: "xz" as never })).toThrow(/"xz" is missing/);
});

test("a small file cannot expand past the limits", () => {
  const bomb = file("bytes", "deflate", 1, deflateRawSync(Buffer.alloc(5_000_000)));
  expect(failure(() => fromAvroContainer(bomb, { maxBytes: 100_000 })).message).toMatch(/expands to more than/);
  const snappy = file("bytes", "snappy", 1, hex("ff ff ff ff 0f 00000000"));
  expect(failure(() => fromAvroContainer(snappy)).message).toMatch(/expands to more than/);
  expect(failure(() => fromAvroContainer(file("null", "null", 2 ** 40, hex("")))).message).toMatch(/maxValues/);
});

test("names in a file's own schema are only data", () => {
  const names = ['a": process.exit(1), "b', "first name", "__proto__"];
  for (const name of names) {
    const [result] = fromAvroContainer<object>(file(record("R", { [name]: "int" }), "null", 1, hex("02")));
    expect(Object.entries(result!)).toEqual([[name, 1]]);
  }
});

test("a fault is located by record and byte", () => {
  const whole = toAvroContainer(readings.slice(0, 3), reading);
  const damaged = Buffer.from(whole);
  const offset = whole.indexOf("note 2");
  damaged[offset] = 0xff;
  expect(failure(() => fromAvroContainer(damaged)).position).toEqual({ path: "[2].note", offset });
  expect(failure(() => fromAvroContainer(whole.subarray(0, -1))).message).toMatch(/too soon/);
  expect(failure(() => fromAvroContainer(Buffer.from(whole).fill(0, whole.length - 16))).message).toMatch(/sync/);
  expect(failure(() => fromAvroContainer(hex("02"))).message).toMatch(/use fromAvro/);
  expect(failure(() => fromAvroContainer(file("nope", "null", 0, hex("")))).message).toMatch(
    /file's schema is invalid/,
  );
  expect(failure(() => toAvroContainer([readings[0], {}], reading)).position).toEqual({ path: "[1].at" });
});

test("the codec checks each record, also with an asynchronous schema", async () => {
  const bad = toAvroContainer([readings[0], { at: -1, note: "" }], reading);
  expect(failure(() => avroContainer(Reading).decode(bad)).position).toEqual({ path: "[1].at" });
  const Later = Reading.transform(async ({ at }) => at);
  expect(await avroContainer(Later).decode(toAvroContainer(readings.slice(0, 3), reading))).toEqual([0, 1, 2]);
  await expect(avroContainer(Later).decode(bad)).rejects.toMatchObject({ position: { path: "[1].at" } });
});

test("a file of one record is taken for a value, and a longer one is not", () => {
  expect(avro(reading).decode(toAvroContainer([readings[1]], reading))).toEqual(readings[1]);
  expect(failure(() => fromAvro(toAvroContainer(readings, reading), reading)).message).toMatch(/use avroContainer/);
});
