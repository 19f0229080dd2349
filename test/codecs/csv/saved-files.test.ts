import iconv from "iconv-lite";
import { parseBytes, parseStream, parseString } from "triggerline/csv";
import { int64 } from "triggerline/values";
import { describe, expect, test } from "vitest";
import { z } from "zod";
import { failure, inChunks } from "../failure.js";

const Row = z.object({ id: z.string(), fullName: z.string(), price: z.number() });
const clean = "id,fullName,price\n007,Zoë’s café €,1234.5\n+15550100,Ann,0.25\n";
const rows = [
  { id: "007", fullName: "Zoë’s café €", price: 1234.5 },
  { id: "+15550100", fullName: "Ann", price: 0.25 },
];
const tabs = clean.replaceAll(",", "\t");
const german = clean.replaceAll(",", ";").replaceAll(".", ",");

const layouts = {
  "a byte-order mark": `\uFEFF${clean}`,
  "UTF-16": iconv.encode(clean, "utf-16le", { addBOM: true }),
  "UTF-16 big-endian with no mark": iconv.encode(clean, "utf-16be"),
  "Excel's Unicode Text": iconv.encode(tabs.replaceAll("\n", "\r\n"), "utf-16le", { addBOM: true }),
  "windows-1252": iconv.encode(clean, "windows-1252"),
  CRLF: clean.replaceAll("\n", "\r\n"),
  CR: clean.replaceAll("\n", "\r"),
  tabs,
  semicolons: clean.replaceAll(",", ";"),
  pipes: clean.replaceAll(",", "|"),
  "Excel's sep line": `sep=;\n${clean.replaceAll(",", ";")}`,
  "empty rows": `\n${clean.replaceAll("\n", "\n,,\n  \n")}`,
  "a title": `Prices for March\n${clean}`,
  "a title, padded as Excel does": `Prices,,\n,,\n${clean}`,
  "a title with a comma over tabs": `Prices, March\n\n${tabs}`,
  "a title with stray quotes": `"March" prices\nExported,today\n\n${clean}`,
  "a trailing delimiter": clean.replaceAll("\n", ",\n"),
  "a space after each comma": clean.replaceAll(",", ", "),
  "quotes everywhere": clean.replaceAll(/[^,\n]+/g, '"$&"'),
};

test.each(Object.entries(layouts))("%s reads like the clean file, with a schema or without", async (_, file) => {
  expect(parseBytes(Buffer.from(file), Row)).toEqual(rows);
  expect(parseBytes(Buffer.from(file))).toEqual(parseString(clean));
  expect(await parseStream(inChunks(file, 1), Row)).toEqual(rows);
});

test.each([
  ["decimal commas", german],
  ["decimal commas, in windows-1252, under a title", iconv.encode(`Preise;;\r\n${german}`, "windows-1252")],
  ["other headers", clean.replace("id,fullName,price", " ID ,Full Name,PRICE\u00a0")],
  ["group names over the header", `item,item,money\n${clean}`],
  ["export details that name a field", `id,report 5\n${clean}`],
])("%s read like the clean file", (_, file) => {
  expect(parseBytes(Buffer.from(file), Row)).toEqual(rows);
});

test("rows of data above the header are not dropped as a title", () => {
  expect(failure(() => parseString(`001,Bo,5\n${clean}`, Row)).message).toMatch(/line 1: .*set "header" to 1/);
  expect(parseString(`001,Bo,5\n${clean}`, Row, { header: 1 })).toEqual(rows);
});

test("with no schema, a narrow header is not taken for a title", () => {
  expect(failure(() => parseString("name\nDoe, Jane\nRoe, Rich")).position.line).toBe(2);
  expect(failure(() => parseString("a,b\n1,2,3\n4,5,6")).position.line).toBe(2);
  expect(parseString("tags\na|b\nc|d")).toEqual([{ tags: "a|b" }, { tags: "c|d" }]);
  expect(parseString(",a\n0,x")).toEqual([{ column1: "0", a: "x" }]);
});

test.each([
  ["another code page", iconv.encode("name\nПривет", "windows-1251"), '"encoding"'],
  ["UTF-8 with a stray byte", Buffer.concat([Buffer.from("name\né\n"), Buffer.from([0xe9])]), "line 3"],
  ["a workbook", Buffer.from("PK\x03\x04\x14\0"), "Export it as CSV"],
])("%s is refused by name", (_, bytes, message) => {
  expect(failure(() => parseBytes(bytes)).message).toContain(message);
});

const column = (schema: z.ZodType, cells: string[], options = {}, delimiter = ";") =>
  parseString(["n", ...cells].map((cell) => `x${delimiter}"${cell}"`).join("\n"), z.object({ n: schema }), options).map(
    ({ n }) => n,
  );

describe("numbers", () => {
  test.each([
    ["1.234,5", 1234.5],
    ["1,234.5", 1234.5],
    ["1\u00a0234,5", 1234.5],
    ["1'234.5", 1234.5],
    ["1,234,567", 1234567],
    ["1.234.567", 1234567],
    ["12,34,567.5", 1234567.5],
    ["0,125", 0.125],
    ["1234,567", 1234.567],
    ["−5", -5],
    ["(5.25)", -5.25],
    ["5-", -5],
    ["1,5E+03", 1500],
    [".5", 0.5],
    ["１２", 12],
  ])("%s is %d", (cell, value) => {
    expect(column(z.number(), [cell])).toEqual([value]);
  });

  test.each(["1,2,3", "12 kg", "5%", "NaN", "0x10", "1.2.3", "-", "--5", "10²", "1 2", "#DIV/0!"])(
    "%s is refused",
    (cell) => {
      expect(failure(() => column(z.number(), [cell])).position).toEqual({ line: 2, column: 2, field: "n" });
    },
  );

  test("1.234 is settled by a later row, by another column or by the locale", () => {
    expect(column(z.number(), ["1.234", "7", "2,5"])).toEqual([1234, 7, 2.5]);
    expect(column(z.number(), ["1.234", "2.5"])).toEqual([1.234, 2.5]);
    expect(parseString("a;b\n1.200;2,5", z.record(z.string(), z.number()))).toEqual([{ a: 1200, b: 2.5 }]);
    expect(column(z.number(), ["1.234"], { locale: "de_DE" })).toEqual([1234]);
    expect(column(z.number(), ["1,234"], { locale: "en-US" })).toEqual([1234]);
  });

  test("unsettled, it is a fraction between commas and an error between semicolons", () => {
    expect(column(z.number(), ["1.234"], {}, ",")).toEqual([1.234]);
    expect(failure(() => column(z.number(), ["5", "1.234"])).message).toMatch(
      /line 3.*decimals or thousands.*"locale"/,
    );
    expect(failure(() => column(z.number(), ["1,234"], {}, ",")).message).toContain('"locale"');
  });

  test.each(["\t", "|"])("unsettled, it is an error between %j", (delimiter) => {
    expect(failure(() => column(z.number(), ["1.234"], {}, delimiter)).message).toContain('"locale"');
    expect(column(z.number(), ["1.234"], { locale: "en" }, delimiter)).toEqual([1.234]);
  });

  test.each([z.int(), z.number().int().min(1), z.bigint(), int64().optional()])(
    "a whole number is not guessed from 12.000, nor taken once a spreadsheet has rounded it (%#)",
    (schema) => {
      const read = (cell, options = {}) => Number(column(schema, [cell], options, ",")[0]);
      expect(failure(() => read("12.000")).message).toContain('"locale"');
      expect([read("12.000", { locale: "de" }), read("12.000", { locale: "en" })]).toEqual([12_000, 12]);
      expect(failure(() => read("1.23457E+15")).message).toContain("rounded");
      expect([read("1.5E+03"), read("1.23456789012E+11")]).toEqual([1500, 123_456_789_012]);
    },
  );

  test("unsettled, it is an error beside dates with points", () => {
    const Sale = z.object({ n: z.number(), day: z.date() });
    expect(failure(() => parseString("n,day\n1.234,31.01.2025", Sale)).message).toContain('"locale"');
    expect(parseString("n,day\n1.234,2025-01-31", Sale)[0].n).toBe(1.234);
  });

  test("a lone column may have decimal commas", () => {
    expect(parseString("n\n1,5\n2", z.object({ n: z.number() }))).toEqual([{ n: 1.5 }, { n: 2 }]);
  });

  test("a column that contradicts itself or the locale is an error", () => {
    expect(failure(() => column(z.number(), ["1.5", "2,5"])).message).toContain("mixes");
    expect(failure(() => column(z.number(), ["1.5"], { locale: "de-DE" })).message).toContain("rules out");
  });
});

describe("dates", () => {
  const days = (cells: string[], options = {}) =>
    column(z.date(), cells, options).map((date: any) => date.toISOString().slice(0, 16));

  test.each([
    ["31/01/2025", "2025-01-31T00:00"],
    ["1/31/2025 2:05 PM", "2025-01-31T14:05"],
    ["1/31/2025 12:05:00 AM", "2025-01-31T00:05"],
    ["23.04.2025 09:30", "2025-04-23T09:30"],
    ["2025/1/31", "2025-01-31T00:00"],
    ["2025-01-31 09:30 PM", "2025-01-31T21:30"],
    ["31-Jan-2025", "2025-01-31T00:00"],
    ["January 31, 2025", "2025-01-31T00:00"],
    ["04/04/2025", "2025-04-04T00:00"],
  ])("%s is %s", (cell, value) => {
    expect(days([cell])).toEqual([value]);
  });

  test("03/04 is settled by a later row or an option, and is otherwise an error", () => {
    expect(days(["03/04/2025", "25/04/2025"])[0]).toBe("2025-04-03T00:00");
    expect(days(["03/04/2025", "04/25/2025"])[0]).toBe("2025-03-04T00:00");
    expect(days(["03/04/25"], { dateOrder: "DMY" })).toEqual(["2025-04-03T00:00"]);
    expect(days(["03/04/2025"], { locale: "en-US" })).toEqual(["2025-03-04T00:00"]);
    expect(failure(() => days(["03/04/2025", "05/06/2025"])).message).toMatch(/line 2, column 2.*"dateOrder"/);
  });

  test.each([".", "-", ". "])("the order is not guessed from the separator %j", (mark) => {
    const [open, american] = [`03${mark}04${mark}2025`, `04${mark}25${mark}2025`];
    expect(failure(() => days([open])).message).toContain('"dateOrder"');
    expect(days([open, american])[0]).toBe("2025-03-04T00:00");
    expect(days([open], { locale: "de-DE" })).toEqual(["2025-04-03T00:00"]);
  });

  test.each([
    [["30/02/2025"], "no such date"],
    [["13/13/2025"], "no such date"],
    [["25/04/2025", "04/25/2025"], "mixes"],
    [["25/04/25"], '"dateOrder"'],
    [["45688"], "serial number"],
    [["soon"], "expected a date"],
  ])("%j is refused", (cells, message) => {
    expect(failure(() => days(cells)).message).toContain(message);
  });
});
