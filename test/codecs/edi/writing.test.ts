import { toEdiString } from "triggerline/edi";
import { Decimal } from "triggerline/values";
import { expect, test } from "vitest";
import { failure } from "../failure.js";
import { elements, order, orderText, orderValue, schemaOf, segment } from "./support.js";

const write = (value: unknown, field: object) =>
  toEdiString({ a: { b: value } }, schemaOf([segment("A", "a", [{ tag: "b", ...field }])]));

test("each segment gets a line, unless that is turned off", () => {
  expect(toEdiString(orderValue, order)).toBe(orderText);
  expect(toEdiString(orderValue, order, { lineBreak: "" })).toBe(orderText.replaceAll("\n", ""));
  const lines = { ...order, delimiters: { segment: "\r\n", field: "|" } };
  expect(toEdiString({ header: { id: "1" } }, lines)).toBe("HDR|1\r\n");
});

test.each<[unknown, object, string]>([
  [1e-7, { dataType: "float" }, "0.0000001"],
  [new Decimal("0.1234567890123456789"), { dataType: "float" }, "0.1234567890123456789"],
  [2n ** 63n, { dataType: "int" }, "9223372036854775808"],
  ["007", { dataType: "int" }, "007"],
  ["a", { length: 3 }, "a  "],
  [{ c: "1" }, { components: elements("c", "d") }, "1"],
  [{ c: "1" }, { components: elements("c", "d"), truncatable: false }, "1:"],
])("a value is written in full (case %#)", (value, field, text) => {
  expect(write(value, field)).toBe(`A*${text}~\n`);
});

test.each<[unknown, object, RegExp]>([
  ["x~ITM*free", {}, /has the delimiter "~"/],
  ["a*b", {}, /has the delimiter "\*"/],
  [["a^b"], { repeat: true }, /at a\.b\[0\]: .*delimiter "\^"/],
  [{ c: "a:b" }, { components: elements("c") }, /at a\.b\.c: .*delimiter ":"/],
  ["a\nb", {}, /line break/],
  [1.5, { dataType: "int" }, /whole number/],
  [2 ** 53 + 2, { dataType: "int" }, /rounded already/],
  [NaN, { dataType: "float" }, /NaN/],
  ["abc", { dataType: "float" }, /expected a number/],
  [new Date(0), {}, /give a date or a flag as the text/],
  [null, { required: true }, /required/],
  ["abc", { length: { max: 2 } }, /maximum is 2/],
  ["C", { values: ["A", "B"] }, /one of A, B/],
  ["C", { discriminator: ["A"] }, /one of A/],
  ["a", { repeat: true }, /expected a list/],
])("a value that would be read back otherwise is refused (case %#)", (value, field, message) => {
  expect(failure(() => write(value, field)).message).toMatch(message);
});

test.each<[unknown, RegExp]>([
  [{}, /at header: this is required/],
  [{ header: { idd: "1" } }, /at header\.idd: .*would be lost/],
  [{ header: { code: "ITM" } }, /must start with its code, HDR/],
  [{ header: {}, items: {} }, /at items: expected a list/],
  ["HDR", /expected an object/],
])("%j does not fit the schema", (value, message) => {
  expect(failure(() => toEdiString(value, order)).message).toMatch(message);
});

test("a group needs its first segment, and may not repeat too often", () => {
  const schema = schemaOf([{ tag: "g", maxOccurances: 2, segments: [segment("A", "a", []), segment("B", "b", [])] }]);
  expect(failure(() => toEdiString({ g: [{ b: {} }] }, schema)).position.path).toBe("g[0].a");
  expect(failure(() => toEdiString({ g: [{}, {}, {}] }, schema)).message).toMatch(/at most 2/);
});
