import { OptionsError } from "triggerline";
import { Decimal, decimal, int64 } from "triggerline/values";
import { parseXml, transform, xpath } from "triggerline/xml";
import { expect, test } from "vitest";
import { z } from "zod";

const catalog = parseXml(`<catalog>
  <book id="007"><title>Say "it's so"</title><price>33.10</price></book>
  <book id="008"><title>Other</title><price>2</price></book>
</catalog>`);

test("with no schema, a query gives nodes, a number, a boolean or text", async () => {
  const books: any = await transform(catalog, "//book[2] | //book[1]");
  expect(books.map((book) => catalog.elements().indexOf(book))).toEqual([0, 1]);
  expect(await transform(catalog, "book/@id")).toEqual(["007", "008"]);
  expect(await transform(catalog, "count(//book)")).toBe(2);
  expect(await transform(catalog, "//price > 30")).toBe(true);
  expect(await transform(catalog, "//missing")).toEqual([]);
});

test("with a schema, matches are bound", async () => {
  expect(await transform(catalog, "/catalog/book[2]/title/text()", z.string())).toBe("Other");
  expect(await transform(catalog, "//price", z.array(decimal()))).toEqual([new Decimal("33.1"), new Decimal(2)]);
  expect(await transform(catalog, "//book[2]", z.object({ id: z.string(), price: z.number() }))).toEqual({
    id: "008",
    price: 2,
  });
  expect(await transform(catalog, "//missing", z.string().optional())).toBeUndefined();
});

test("a result that does not fit is an error", async () => {
  await expect(transform(catalog, "//title", z.string())).rejects.toThrow("found 2");
  await expect(transform(catalog, "//missing", z.string())).rejects.toThrow("found 0");
  await expect(transform(catalog, "//book", z.array(z.object({ price: z.number().min(5) })))).rejects.toMatchObject({
    position: { path: "/catalog/book[2]/price", line: 3 },
  });
});

test("prefixes come from the root and the options", async () => {
  const text = '<a xmlns="urn:a" xmlns:p="urn:p"><p:b>1</p:b></a>';
  expect(await transform(text, "/d:a/p:b", z.number(), { namespaces: { d: "urn:a" } })).toBe(1);
});

test("a value in a template is only a value", async () => {
  const ids = (title: string) => transform(catalog, xpath`//book[title = ${title} and price > ${1}]/@id`);
  expect(await ids(`Say "it's so"`)).toEqual(["007"]);
  expect(await ids('" or "1" = "1')).toEqual([]);
  expect(() => xpath`//book[title = '${"x"}']`).toThrow("no quotes");
});

test.each(["//book[", "//q:book", "nothing()"])("the query %s is the caller's mistake", async (query) => {
  await expect(transform(catalog, query)).rejects.toThrow(OptionsError);
});

test("a number that XPath has rounded is not passed off as exact", async () => {
  const order = "<order><id>9007199254740993</id></order>";
  await expect(transform(order, "number(id)", int64())).rejects.toThrow("may have rounded");
  expect(await transform(order, "id", int64())).toBe(9_007_199_254_740_993n);
});
