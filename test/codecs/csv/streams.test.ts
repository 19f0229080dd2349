import { PassThrough, Readable } from "node:stream";
import { parseStream, parseToStream } from "triggerline/csv";
import { expect, test } from "vitest";
import { z } from "zod";

const Row = z.object({ id: z.number() });

function* endless(header: string, row: string) {
  yield header;
  for (;;) yield row;
}

test("rows come before the stream ends", async () => {
  const source = new PassThrough();
  const rows = parseToStream(source, Row);
  source.write("id\n1\n");
  expect((await rows.next()).value).toEqual({ id: 1 });
  source.end("2");
  expect((await rows.next()).value).toEqual({ id: 2 });
  expect((await rows.next()).done).toBe(true);
});

test("leaving the loop closes the source", async () => {
  const source = Readable.from(endless("id\n", "1\n"));
  for await (const row of parseToStream(source)) if (row.id === "1") break;
  expect(source.destroyed).toBe(true);
});

test("the rows before a bad one are given first", async () => {
  const rows = parseToStream([Buffer.from("id\n1\nx\n")], Row);
  expect((await rows.next()).value).toEqual({ id: 1 });
  await expect(rows.next()).rejects.toMatchObject({ position: { line: 3, column: 1 } });
});

test("a web stream works, and a source's own error passes through", async () => {
  expect(await parseStream(new Blob(["id\n1"]).stream(), Row)).toEqual([{ id: 1 }]);
  const broken = new PassThrough().destroy(new Error("disk failed"));
  await expect(parseStream(broken, Row)).rejects.toThrow("disk failed");
});

test("an unclosed quote does not swallow an endless stream", async () => {
  await expect(parseToStream(endless('id\n"', "1\n".repeat(500)), Row).next()).rejects.toThrow(
    /line 2.*unclosed quote/,
  );
  await expect(parseToStream(endless("", "x".repeat(1000)), Row).next()).rejects.toThrow("maxRowLength");
});

test("only so many rows wait for a date to be settled", async () => {
  const Dated = z.object({ day: z.date() });
  await expect(parseToStream(endless("day\n", "03/04/2025\n"), Dated).next()).rejects.toThrow(/line 2.*dateOrder/);
  const settled = parseToStream(["day\n03/04/2025\n", "05/04/2025\n", "25/04/2025\n"], Dated);
  expect((await settled.next()).value).toEqual({ day: new Date("2025-04-03") });
});

test("parseStream stops at its limit", async () => {
  await expect(parseStream(endless("id\n", "1\n"), Row, { maxBytes: 100 })).rejects.toThrow("maxBytes");
});
