import { readdirSync, readFileSync } from "node:fs";
import { OptionsError } from "triggerline";
import { csv, parseBytes, parseList, parseString, transform } from "triggerline/csv";
import { Decimal, decimal, int64 } from "triggerline/values";
import { describe, expect, test } from "vitest";
import { z } from "zod";
import { sharedData } from "../../support/shared-data.js";
import { failure } from "../failure.js";

const Person = z.object({ name: z.string(), age: z.int() });
const ann = { name: "Ann", age: 31 };
const Cells = z.array(z.string());

const spectrum = sharedData("csv-spectrum");
test.skipIf(!spectrum)("every file of csv-spectrum gives its expected rows", () => {
  const names = readdirSync(`${spectrum}/csvs`).map((file) => file.replace(".csv", ""));
  expect(names).toHaveLength(11);
  for (const name of names) {
    const expected = JSON.parse(readFileSync(`${spectrum}/json/${name}.json`, "utf8"));
    expect(parseBytes(readFileSync(`${spectrum}/csvs/${name}.csv`)), name).toEqual(expected);
  }
});

describe("the schema", () => {
  test("says which text becomes what", () => {
    const Row = z.object({
      code: z.string(),
      phone: z.string(),
      count: z.number(),
      id: int64(),
      price: decimal(),
      paid: z.boolean(),
      at: z.date(),
      size: z.enum(["S", "M"]),
      either: z.union([z.number(), z.string()]),
    });
    const text = `code,phone,count,id,price,paid,at,size,either
007,+15550100,007,9007199254740993,0.1000000000000000000001,YES,2025-01-31T09:30:00+01:00, M ,007`;

    expect(parseString(text, Row)).toEqual([
      {
        code: "007",
        phone: "+15550100",
        count: 7,
        id: 9007199254740993n,
        price: new Decimal("0.1000000000000000000001"),
        paid: true,
        at: new Date("2025-01-31T08:30:00Z"),
        size: "M",
        either: "007",
      },
    ]);
  });

  test("says what an empty cell is", () => {
    const Row = z.object({
      text: z.string(),
      optional: z.number().optional(),
      nullable: z.number().nullable(),
      preset: z.number().default(5),
    });
    expect(parseString('text,optional,nullable,preset\n"",,,', Row)).toStrictEqual([
      { text: "", nullable: null, preset: 5 },
    ]);
    expect(failure(() => parseString("name,age\nAnn,", Person)).message).toContain("has no value");
    expect(failure(() => parseString("a,b\nx,", z.object({ b: z.coerce.number() }))).message).toContain("has no value");
  });

  test("may catch a cell that cannot be read", () => {
    expect(parseString("a\nn/a\n2", z.object({ a: z.number().catch(0) }))).toEqual([{ a: 0 }, { a: 2 }]);
  });

  test("names columns through annotations", () => {
    const Row = z.object({
      first: z
        .string()
        .meta({ csv: { name: "Given name" } })
        .optional(),
    });
    expect(parseString("given NAME,first\nAnn,no", Row)).toEqual([{ first: "Ann" }]);
  });

  test("may be an array, a tuple, a record or a union", () => {
    expect(parseString("a,b\n1,2\n3", z.array(z.number()))).toEqual([[1, 2], [3]]);
    expect(parseString("a,b\nx,2", z.tuple([z.string(), z.number()]))).toEqual([["x", 2]]);
    expect(parseString("a,b\n1,2", z.record(z.string(), z.number()))).toEqual([{ a: 1, b: 2 }]);
    const Payment = z.discriminatedUnion("kind", [
      z.object({ kind: z.literal("card"), last4: z.string() }),
      z.object({ kind: z.literal("cash"), change: z.number() }),
    ]);
    expect(parseString("kind,last4,change\ncard,0042,\ncash,,1.5", Payment)).toEqual([
      { kind: "card", last4: "0042" },
      { kind: "cash", change: 1.5 },
    ]);
  });

  test("drops, keeps or refuses other columns", () => {
    const text = "name,age,city\nAnn,31,Oslo";
    expect(parseString(text, Person)).toEqual([ann]);
    expect(parseString(text, Person.loose())).toEqual([{ ...ann, city: "Oslo" }]);
    expect(failure(() => parseString(text, Person.strict())).message).toContain('"city"');
  });

  test("may be asynchronous in a codec", async () => {
    const Checked = Person.refine(async ({ age }) => age > 17, "too young");
    await expect(csv(Checked).decode(Buffer.from("name,age\nAnn,31\nAnn,31"))).resolves.toEqual([ann, ann]);
    await expect(csv(Checked).decode(Buffer.from("name,age\nAnn,31\nBo,3"))).rejects.toThrow("line 3: too young");
    expect(() => parseString("name,age\nAnn,31", Checked)).toThrow(OptionsError);
  });

  test("treats __proto__ and constructor as data", () => {
    const [row] = parseString("__proto__,constructor\nx,y");
    expect(Object.entries(row)).toEqual([
      ["__proto__", "x"],
      ["constructor", "y"],
    ]);
    expect(Object.getPrototypeOf(row)).toBe(Object.prototype);
  });
});

describe("options", () => {
  test("by default # and backslash are ordinary, and spaces are kept", () => {
    expect(parseString('a,b\n#1,"C:\\dir\\"\n x ,5" pipe')).toEqual([
      { a: "#1", b: "C:\\dir\\" },
      { a: " x ", b: '5" pipe' },
    ]);
  });

  test.each([
    ["delimiter", "name:age\nAnn:31", { delimiter: ":" }],
    ["textEnclosure", "name,age\n'Ann','31'", { textEnclosure: "'" }],
    ["comment", '# it"s, a note\nname,age\n#Bo,2\nAnn,31', { comment: "#" }],
    ["header", "name,age\nx\nname,age\nAnn,31", { header: 2 }],
    ["no header", "Ann,31", { header: null }],
    ["customHeaders", "x,y\n31,Ann", { customHeaders: ["age", "name"] }],
    ["customHeaders with no header", "31;Ann", { header: null, customHeaders: ["age", "name"] }],
    ["skipLines as a list", 'name,age\n"broken\nAnn,31\nTotal', { skipLines: [2, 4] }],
    ["skipLines as ranges", "name,age\nx\ny\nAnn,31\nz", { skipLines: "2-3, 5" }],
    ["trim", "name,age\n Ann ,31", { trim: true }],
  ])("%s", (_, text, options) => {
    expect(parseString(text, Person, options)).toEqual([ann]);
  });

  test("escapeChar", () => {
    const text = String.raw`"say \"hi\"",a\,b,c\\d,"e""f",g\h`;
    expect(parseString(text, Cells, { escapeChar: "\\", header: null })).toEqual([
      ['say "hi"', "a,b", "c\\d", 'e"f', "g\\h"],
    ]);
  });

  test("lineTerminator", () => {
    expect(parseString("a\nb,c\r\nd,e", Cells, { lineTerminator: "\r\n", header: null })).toEqual([
      ["a\nb", "c"],
      ["d", "e"],
    ]);
    expect(parseString("a\rb\nc", Cells, { lineTerminator: ["\n", "\r\n"], header: null })).toEqual([["a\rb"], ["c"]]);
  });

  test("encoding", () => {
    expect(parseBytes(Buffer.from([0x61, 0x0a, 0xc4, 0xe0]), { encoding: "windows-1251" })).toEqual([{ a: "Да" }]);
  });

  test("nilValue", () => {
    const Row = z.object({ a: z.string().nullable(), b: z.number().nullable() });
    expect(parseString("a,b\nN/A,N/A\n,1", Row, { nilValue: "N/A" })).toEqual([
      { a: null, b: null },
      { a: "", b: 1 },
    ]);
  });

  test("outputWithHeaders", () => {
    expect(parseString("a,b\n1,2", z.array(z.number()), { outputWithHeaders: true })).toEqual([
      ["a", "b"],
      [1, 2],
    ]);
  });

  test("enableConstraintValidation: false keeps types, defaults and transforms", () => {
    const Row = z
      .object({ mail: z.email().transform((text) => text.toUpperCase()), age: z.number().int().min(18).default(20) })
      .refine(() => false);
    const options = { enableConstraintValidation: false };
    expect(parseString("mail,age\nx,3\ny,", Row, options)).toEqual([
      { mail: "X", age: 3 },
      { mail: "Y", age: 20 },
    ]);
    expect(failure(() => parseString("mail,age\nx,3.5", Row, options)).position.field).toBe("age");
    expect(failure(() => parseString("mail,age\nx,30", Row)).position.field).toBe("mail");
  });

  test.each([
    [() => csv(Person, { delimeter: ";" } as never), 'Did you mean "delimiter"'],
    [() => csv(Person, { delimiter: '"' }), "must differ"],
    [() => csv(Person, { locale: "nowhere land" }), "expected a locale"],
    [() => csv(Person, { encoding: "klingon" }), "expected a charset"],
    [() => csv(Person, { skipLines: "4-2" }), "rising ranges"],
    [() => csv(z.array(Person)), "Row, not z.array(Row)"],
    [() => csv(z.string()), "must be an object"],
    [() => parseString("a", {} as never, Person as never), "then a zod 4 schema, then options"],
    [() => parseString(Buffer.from("a") as never), "Use parseBytes"],
  ])("mistake %# is named", (call, message) => {
    expect(call).toThrow(OptionsError);
    expect(call).toThrow(message);
  });
});

describe("errors say where", () => {
  test.each([
    ['name,age\r\n"A\r\nnn",31\r\n\r\nBo,x', { line: 5, column: 2, field: "age" }, "expected a number"],
    ["name,age\nAnn,1.5", { line: 2, column: 2, field: "age" }, "int"],
    ["name,age\nAnn,9007199254740993", { line: 2, column: 2, field: "age" }, "without rounding"],
    ["name,age\nAnn", { line: 2, column: 2, field: "age" }, "expected 2 cells"],
    ["name,age,\nAnn,31,5,", { line: 2, column: 3 }, "Quote any cell"],
    ['name,age\nAnn,31\n"Bo,2\nCy,3', { line: 3, column: 1 }, "never closed"],
    ['name,age\n"A"nn",31', { line: 2, column: 1 }, "text follows a closing quote"],
    ["name,aeg\nAnn,31", { line: 1, field: "age" }, 'If "aeg" is meant'],
    ["Ann,31\nBo,2", { line: 1, field: "name" }, "header: null"],
    ["name,age,age\nAnn,31,32", { line: 1, column: 3, field: "age" }, "two columns"],
  ])("%j", (text, position, message) => {
    const error = failure(() => parseString(text, Person));
    expect(error.position).toEqual(position);
    expect(error.message).toContain(message);
  });

  test("a header that names no field is an error even when all are optional", () => {
    expect(failure(() => parseString("a,b\n1,2", Person.partial())).message).toContain("has no column");
  });

  test.each([
    [{ maxBytes: 10 }, "maxBytes"],
    [{ maxRows: 1 }, "maxRows"],
    [{ maxRowLength: 12 }, "maxRowLength"],
  ])("past the limit %j", (options, name) => {
    expect(failure(() => parseString("name,age\nAnn,31\nBartholomew,2", Person, options)).message).toContain(name);
  });

  test("past the limit of columns", () => {
    expect(failure(() => parseString(`a${",".repeat(20_000)}`)).message).toContain("at most 16384 cells");
  });
});

describe("parseList", () => {
  test("reads with a header, or by position", () => {
    expect(
      parseList(
        [
          ["age", "name"],
          ["31", "Ann"],
        ],
        Person,
        { headerRows: 1 },
      ),
    ).toEqual([ann]);
    expect(
      parseList(
        [
          ["age", "name"],
          ["31", "Ann"],
        ],
        Person,
      ),
    ).toEqual([ann]);
    expect(parseList([["Ann", "31"]], Person)).toEqual([ann]);
    expect(parseList([["1"], ["2"]], z.array(z.number()))).toEqual([[1], [2]]);
    expect(parseList([["x"], ["y"], ["31", "Ann"]], Person, { headerRows: 2, customHeaders: ["age", "name"] })).toEqual(
      [ann],
    );
  });

  test("counts lines in the list", () => {
    const list = [
      ["name", "age"],
      ["Bo", "x"],
      ["Ann", "31"],
    ];
    expect(failure(() => parseList(list, Person)).position).toEqual({ line: 2, column: 2, field: "age" });
    expect(parseList(list, Person, { skipLines: [2] })).toEqual([ann]);
  });
});

describe("transform", () => {
  test("projects and converts", () => {
    expect(transform([{ age: "31", city: "Oslo", name: "Ann" }], Person)).toEqual([ann]);
    expect(transform([ann], z.object({ age: z.string(), city: z.string().optional() }))).toEqual([{ age: "31" }]);
    expect(transform([ann], Cells, { outputWithHeaders: true })).toEqual([
      ["name", "age"],
      ["Ann", "31"],
    ]);
  });

  test("says which record is wrong", () => {
    expect(failure(() => transform([ann, { name: "Bo" }], Person)).position).toMatchObject({ line: 2, field: "age" });
  });
});
