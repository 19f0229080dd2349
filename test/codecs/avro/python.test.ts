import { execFileSync } from "node:child_process";
import { fromAvroContainer, toAvroContainer } from "triggerline/avro";
import { Decimal } from "triggerline/values";
import { describe, expect, test } from "vitest";
import { debianPython, hasPythonModule } from "../../support/processes.js";
import { arrayOf, logical, mapOf, record } from "./support.js";

const schema = record("Everything", {
  nothing: "null",
  flag: "boolean",
  int: "int",
  long: "long",
  float: "float",
  double: "double",
  bytes: "bytes",
  text: "string",
  suit: { type: "enum", name: "Suit", symbols: ["HEARTS", "SPADES"] },
  pair: { type: "fixed", name: "Pair", size: 2 },
  list: arrayOf("long"),
  map: mapOf(["null", "string"]),
  price: logical("bytes", "decimal", { precision: 30, scale: 2 }),
  day: logical("int", "date"),
  at: logical("long", "timestamp-millis"),
  next: ["null", "Everything"],
});

const value = {
  nothing: null,
  flag: true,
  int: -(2 ** 31),
  long: 2n ** 63n - 1n,
  float: 1.5,
  double: 0.1,
  bytes: Buffer.from("ab"),
  text: "Zoë 🎉",
  suit: "SPADES",
  pair: Buffer.from("cd"),
  list: [-(2n ** 63n), 0],
  map: { a: null, b: "c" },
  price: new Decimal("-12345678901234567890.12"),
  day: new Date("1969-07-20"),
  at: new Date("2025-01-31T09:30:00.123Z"),
  next: null,
};

const PRINT = `
import io, json, sys, avro.datafile, avro.io
records = list(avro.datafile.DataFileReader(io.BytesIO(sys.stdin.buffer.read()), avro.io.DatumReader()))
print(json.dumps([len(records), {key: str(item) for key, item in records[-1].items()}]))`;

const REWRITE = `
import io, sys, avro.datafile, avro.io
reader = avro.datafile.DataFileReader(io.BytesIO(sys.stdin.buffer.read()), avro.io.DatumReader())
file = io.BytesIO()
writer = avro.datafile.DataFileWriter(file, avro.io.DatumWriter(), reader.datum_reader.writers_schema, "deflate")
for record in reader: writer.append(record)
writer.flush()
sys.stdout.buffer.write(file.getvalue())`;

const python = (script: string, input: Buffer) => execFileSync(debianPython, ["-c", script], { input });

describe.skipIf(!hasPythonModule("avro"))("python3-avro", () => {
  test.each(["null", "deflate"] as const)("reads a file of several %s blocks", (compression) => {
    const file = toAvroContainer(Array(2000).fill(value), schema, { compression });
    expect(JSON.parse(python(PRINT, file).toString())).toEqual([
      2000,
      {
        nothing: "None",
        flag: "True",
        int: "-2147483648",
        long: "9223372036854775807",
        float: "1.5",
        double: "0.1",
        bytes: "b'ab'",
        text: "Zoë 🎉",
        suit: "SPADES",
        pair: "b'cd'",
        list: "[-9223372036854775808, 0]",
        map: "{'a': None, 'b': 'c'}",
        price: "-12345678901234567890.12",
        day: "1969-07-20",
        at: "2025-01-31 09:30:00.123000+00:00",
        next: "None",
      },
    ]);
  });

  test("writes a file that gives the same values", () => {
    const values = [value, { ...value, next: value }];
    expect(fromAvroContainer(python(REWRITE, toAvroContainer(values, schema)))).toEqual(values);
  });
});
