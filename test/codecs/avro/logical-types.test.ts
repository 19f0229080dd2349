import { fromAvro, toAvro } from "triggerline/avro";
import { Decimal, decimal, int64 } from "triggerline/values";
import { expect, test } from "vitest";
import { z } from "zod";
import { failure } from "../failure.js";
import { hex, logical } from "./support.js";

const money = logical("bytes", "decimal", { precision: 20, scale: 2 });
const fixed = (size: number, name: string, more = {}) => logical("fixed", name, { name: "F", size, ...more });
const [day, millis, micros] = [
  logical("int", "date"),
  logical("long", "timestamp-millis"),
  logical("long", "timestamp-micros"),
];
const uuid = "6f1c2a9e-3b7d-4c55-9a10-2f8e7d6c5b4a";

test.each<[object, unknown, string]>([
  [money, new Decimal("1.28"), "04 00 80"],
  [money, new Decimal("-1.28"), "02 80"],
  [money, new Decimal("0"), "02 00"],
  [fixed(3, "decimal", { precision: 5, scale: 1 }), new Decimal("-0.1"), "ff ff ff"],
  [logical("bytes", "big-decimal"), new Decimal("0.005"), "06 02 05 06"],
  [day, new Date("1969-12-31"), "01"],
  [millis, new Date(1), "02"],
  [micros, 1, "02"],
  [logical("long", "timestamp-nanos"), 2n ** 62n, "80 80 80 80 80 80 80 80 80 01"],
  [logical("long", "local-timestamp-millis"), 1, "02"],
  [logical("int", "time-millis"), 1, "02"],
  [logical("long", "time-micros"), 1, "02"],
  [logical("string", "uuid"), uuid, `48${Buffer.from(uuid).toString("hex")}`],
  [fixed(16, "uuid"), uuid, uuid.replaceAll("-", "")],
  [fixed(12, "duration"), { months: 1, days: 2, milliseconds: 3 }, "01000000 02000000 03000000"],
  [logical("int", "unheard-of"), 1, "02"],
  [logical("bytes", "decimal", { precision: 1, scale: 2 }), hex("05"), "02 05"],
])("%j is written and read", (schema, value, bytes) => {
  expect(toAvro(value, schema)).toEqual(hex(bytes));
  expect(fromAvro(hex(bytes), schema)).toEqual(value);
});

test.each<[object, unknown, z.ZodType, unknown]>([
  [money, "1.5", z.string(), "1.50"],
  [money, 1.5, z.number(), 1.5],
  [money, 15n, decimal(), new Decimal(15)],
  [day, "2025-01-31", z.iso.date(), "2025-01-31"],
  [day, "1970-01-03", z.number(), 2],
  [millis, "2025-01-31T10:30:00+01:00", z.iso.datetime(), "2025-01-31T09:30:00.000Z"],
  [millis, new Date(5), int64(), 5n],
  [micros, "1969-12-31T23:59:59.999999Z", z.string(), "1969-12-31T23:59:59.999999Z"],
  [micros, 1999, z.date(), new Date(1)],
  [logical("long", "local-timestamp-millis"), "2025-01-31T09:30", z.string(), "2025-01-31T09:30:00.000"],
])("%j takes the form that the zod schema asks for (case %#)", (schema, value, target, expected) => {
  expect(fromAvro(toAvro(value, schema), schema, target)).toEqual(expected);
});

test.each<[object, unknown, RegExp]>([
  [money, "1.005", /at most 2 digits after the point/],
  [money, "1e18", /at most 20 digits/],
  [day, new Date(1), /no time of day/],
  [day, "2025-02-30", /no such date/],
  [millis, "2025-01-31T09:30:00.0001Z", /finer than the type can hold/],
  [millis, new Date(NaN), /invalid Date/],
  [logical("int", "time-millis"), 86_400_000, /time of day/],
  [logical("string", "uuid"), "nope", /expected a UUID/],
  [fixed(12, "duration"), { months: -1 }, /months, days, milliseconds/],
])("%j refuses what it would change (case %#)", (schema, value, message) => {
  expect(failure(() => toAvro(value, schema)).message).toMatch(message);
});

test("a value that its JavaScript type cannot hold is refused, with the fix", () => {
  const large = toAvro("123456789012345678.91", money);
  expect(failure(() => fromAvro(large, money, z.number())).message).toMatch(/use decimal\(\)/);
  const never = toAvro(2n ** 63n - 1n, millis);
  expect(failure(() => fromAvro(never, millis)).message).toMatch(/int64\(\)/);
  expect(fromAvro(never, millis, int64())).toBe(2n ** 63n - 1n);
});
