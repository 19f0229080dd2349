import { edi, fromEdiString } from "triggerline/edi";
import { describe, expect, test } from "vitest";
import { z } from "zod";
import { failure } from "../failure.js";
import { claims, edifact, edifactText, invoice, order, orderText, orderValue, x12, x12Text } from "./support.js";

describe.each<[string, object, string, unknown]>([
  ["a custom format", order, orderText, orderValue],
  ["X12", x12, x12Text, claims],
  ["EDIFACT", edifact, edifactText, invoice],
])("%s", (_, schema, clean, expected) => {
  test.each<[string, (text: string) => string | Buffer]>([
    ["a byte-order mark", (text) => `\uFEFF${text}`],
    ["UTF-16", (text) => Buffer.from(`\uFEFF${text}`, "utf16le")],
    ["UTF-16 with no mark", (text) => Buffer.from(text, "utf16le").swap16()],
    ["windows-1252", (text) => Buffer.from(text, "latin1")],
    ["CRLF", (text) => text.replaceAll("\n", "\r\n")],
    ["CR", (text) => text.replaceAll("\n", "\r")],
    ["one line", (text) => text.replaceAll("\n", "")],
    ["empty lines and indents", (text) => `\n \n${text.replaceAll("\n", " \n\n\t")}`],
    ["a title", (text) => `Export of 31 January\n\n${text}`],
    ["no last terminator", (text) => text.slice(0, -2)],
    ["an end-of-file mark", (text) => `${text}\x1a`],
    ["padding to a block", (text) => `${text}\0\0\0`],
  ])("gives the same result with %s", (_name, save) => {
    const saved = save(clean);
    expect(fromEdiString(saved, schema)).toEqual(expected);
    expect(edi(schema).decode(Buffer.from(saved))).toEqual(expected);
  });
});

test("a terminator may be left off the end of a line", () => {
  expect(fromEdiString(orderText.replaceAll("~", ""), order)).toEqual(orderValue);
});

test("another charset is named by the content type or an option", () => {
  const bytes = Buffer.from("HDR*\xe1\xe2\xe3~", "latin1");
  const greek = { header: { id: "αβγ" } };
  expect(edi(order).decode(bytes, { contentType: "application/edi-x12; charset=iso-8859-7" })).toEqual(greek);
  expect(fromEdiString(bytes, order, { encoding: "iso-8859-7" })).toEqual(greek);
});

test.each(["\n", "\r\n", "\r"])("lines are counted with %j", (lineBreak) => {
  const text = `Title\n\n${orderText.replace("*1*", "*x*")}`.replaceAll("\n", lineBreak);
  expect(failure(() => fromEdiString(text, order)).position).toEqual({ segment: 3, line: 5, field: "count" });
});

test("an empty file is an error, even where a list is asked for", () => {
  expect(failure(() => fromEdiString(Buffer.alloc(0), order)).message).toMatch(/no more segments/);
  expect(failure(() => fromEdiString("\r\n", order, z.array(z.unknown()))).message).toMatch(/no more segments/);
});
