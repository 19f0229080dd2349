import { parse } from "csv-parse/sync";
import fc from "fast-check";
import { InvalidPayloadError } from "triggerline";
import { parseStream, parseString, toCsv, toCsvStream } from "triggerline/csv";
import { Decimal, decimal, int64 } from "triggerline/values";
import { describe, expect, test } from "vitest";
import { z } from "zod";
import { failure, inChunks } from "../failure.js";

test("writes RFC 4180, with the columns of all rows", () => {
  expect(
    toCsv([
      { a: 'x,"y"', b: null },
      { a: 1e21, c: new Date(0) },
    ]),
  ).toBe('a,b,c\r\n"x,""y""",,\r\n1000000000000000000000,,1970-01-01T00:00:00.000Z\r\n');
});

test("a schema names and orders the columns, even with no rows", () => {
  const Row = z.object({ id: z.string().meta({ csv: { name: "Order ID" } }), n: z.number() });
  expect(toCsv([{ n: 1, id: "a" }], Row)).toBe("Order ID,n\r\na,1\r\n");
  expect(toCsv([], Row)).toBe("Order ID,n\r\n");
});

test("takes options", () => {
  const options = { delimiter: ";", locale: "de-DE", bom: true, lineTerminator: "\n", nilValue: "NULL" } as const;
  expect(toCsv([{ a: 1.5, b: null, c: 0 }], { ...options, columns: ["b", "a"] })).toBe("\uFEFFb;a\nNULL;1,5\n");
  expect(toCsv([{ a: "it's" }], { textEnclosure: "'", outputWithHeaders: false })).toBe("'it''s'\r\n");
  expect(toCsv([[1, 2]], { columns: ["a", "b"] })).toBe("a,b\r\n1,2\r\n");
});

test.each([[{ b: 1 }], [NaN], [new Date(NaN)]])("refuses %j with its path", (a) => {
  expect(failure(() => toCsv([{ a: 1 }, { a }])).position).toEqual({ path: "[1].a" });
});

test("a stream gives the same text, and refuses a key that it has no column for", async () => {
  const collect = async (rows: object[]) => {
    let text = "";
    for await (const chunk of toCsvStream(rows)) text += chunk;
    return text;
  };
  const rows = Array.from({ length: 5000 }, (_, id) => ({ id, name: "Ann" }));
  expect(await collect(rows)).toBe(toCsv(rows));
  await expect(collect([{ a: 1 }, { b: 2 }])).rejects.toThrow("[1].b");
});

describe("formulas", () => {
  test.each(["=1+1", "+A1", "-2+3+cmd|x", "@SUM(A1)", "\t=1", " =1", "\n=1", "＝1", "+1+E1"])(
    "%j stays text",
    (cell) => {
      expect(parse(toCsv([{ [cell]: cell }]))).toEqual([[`'${cell}`], [`'${cell}`]]);
      expect(parse(toCsv([[cell]], { escapeFormulas: false }))).toEqual([[cell]]);
    },
  );

  test.each([-5, -5n, "-5.25", "-1e-7", "+15550100", "+1 (555) 010-0100", "-", "a=b"])("%s is left alone", (cell) => {
    expect(toCsv([[cell]])).toBe(`${cell}\r\n`);
  });
});

describe("properties", () => {
  const runs = { seed: 7, numRuns: 300 };
  const awkward = fc.string({ unit: fc.constantFrom(...Array.from(',;|\t"\r\n #\\=a1.é😀')), maxLength: 8 });

  test("typed rows come back, whole or in chunks of any size", async () => {
    const Row = z.object({
      text: z.string(),
      n: z.number(),
      id: int64(),
      price: decimal(),
      at: z.date(),
      ok: z.boolean().nullable(),
    });
    const row = fc.record(
      {
        text: awkward,
        n: fc.double({ noNaN: true, noDefaultInfinity: true }).map((n) => n + 0),
        id: fc.bigInt(-(2n ** 63n), 2n ** 63n - 1n),
        price: fc.bigInt().map((digits) => new Decimal(`${digits}e-3`)),
        at: fc.date({ min: new Date("0001-01-01"), max: new Date("9999-01-01"), noInvalidDate: true }),
        ok: fc.option(fc.boolean()),
      },
      { noNullPrototype: true },
    );
    const formats = fc.constantFrom({}, { delimiter: "\t" }, { delimiter: ";", locale: "de-DE" });
    await fc.assert(
      fc.asyncProperty(
        fc.array(row, { maxLength: 5 }),
        formats,
        fc.integer({ min: 1, max: 40 }),
        async (rows, format: any, size) => {
          const text = toCsv(rows, Row, { ...format, escapeFormulas: false });
          expect(parseString(text, Row, { locale: format.locale })).toEqual(rows);
          expect(await parseStream(inChunks(text, size), Row, { locale: format.locale })).toEqual(rows);
        },
      ),
      runs,
    );
  });

  test("csv-parse reads what we write as we do", () => {
    fc.assert(
      fc.property(
        fc.array(
          fc.tuple(
            awkward,
            awkward.map((text) => `x${text}`),
          ),
          { maxLength: 5 },
        ),
        (rows) => {
          const text = toCsv(rows, { escapeFormulas: false });
          expect(parse(text)).toEqual(rows);
          expect(parseString(text, z.array(z.string()), { header: null, delimiter: "," })).toEqual(rows);
        },
      ),
      runs,
    );
  });

  test("any text gives rows or a located error, and the same however it is cut", async () => {
    const outcome = async (read: () => unknown) => {
      try {
        return await read();
      } catch (error: any) {
        expect(error).toBeInstanceOf(InvalidPayloadError);
        expect(error.position.line).toBeGreaterThan(0);
        return error.message;
      }
    };
    const options = fc.constantFrom(
      {},
      { escapeChar: "\\", comment: "#" },
      { header: null },
      { lineTerminator: "\r\n" },
    );
    await fc.assert(
      fc.asyncProperty(fc.array(awkward), options, async (parts, given: any) => {
        const text = parts.join("");
        expect(await outcome(() => parseStream(Array.from(text), given))).toEqual(
          await outcome(() => parseString(text, given)),
        );
      }),
      { ...runs, numRuns: 1000 },
    );
  });
});
