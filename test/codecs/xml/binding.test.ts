import { OptionsError } from "triggerline";
import { Decimal, decimal, int64 } from "triggerline/values";
import { parseAsType, parseStream, parseString, parseXml, xml, XmlElement } from "triggerline/xml";
import { describe, expect, test } from "vitest";
import { z } from "zod";
import { failure, inChunks } from "../failure.js";

const attribute = { xml: { attribute: true } };
const XSI = 'xmlns:i="http://www.w3.org/2001/XMLSchema-instance"';
const Item = z.object({ sku: z.string().meta(attribute), qty: z.int().min(1) });
const Order = z.object({ id: z.string().meta(attribute), item: z.array(Item) });

test("the schema says which text becomes what", () => {
  const Values = z.object({
    code: z.string(),
    n: z.number(),
    id: int64(),
    price: decimal(),
    ok: z.boolean(),
    at: z.date(),
    data: z.instanceof(Uint8Array),
    size: z.enum(["S"]),
  });
  const text = `<v code="007"><n> 1.5 </n><id>9007199254740993</id><price>0.1000000000000000000001</price>
    <ok>1</ok><at>2025-01-31</at><data>AQ\nI=</data><size>\n S\n</size></v>`;
  expect(parseString(text, Values)).toEqual({
    code: "007",
    n: 1.5,
    id: 9007199254740993n,
    price: new Decimal("0.1000000000000000000001"),
    ok: true,
    at: new Date("2025-01-31"),
    data: Buffer.of(1, 2),
    size: "S",
  });
});

test("an array takes no child, one or many", () => {
  const item = '<item sku="a"><qty>2</qty></item>';
  for (const count of [0, 1, 3]) {
    expect(parseString(`<order id="1">${item.repeat(count)}</order>`, Order).item).toEqual(
      Array.from({ length: count }, () => ({ sku: "a", qty: 2 })),
    );
  }
  expect(parseString("<list><n>1</n><n>2</n></list>", z.array(z.number()))).toEqual([1, 2]);
  expect(parseString('<a n="1 2"/>', z.object({ n: z.array(z.number()) }))).toEqual({ n: [1, 2] });
});

test("an element that wraps a list is not taken for its one item", () => {
  const Wrapped = z.object({ items: z.array(Item.partial()) });
  expect(failure(() => parseString('<a><items><item sku="a"/></items></a>', Wrapped)).message).toContain(
    "z.object({ item: z.array(...) })",
  );
});

test("a field of unknown type may repeat, and a field may catch unreadable text", () => {
  const Lenient = z.object({ a: z.unknown(), n: z.number().catch(0) });
  expect(parseString("<r><a>1</a><a>2</a><n>x</n></r>", Lenient)).toEqual({ a: ["1", "2"], n: 0 });
});

test("empty, nil and missing elements", () => {
  const Maybe = z.object({
    text: z.string(),
    empty: z.number().optional(),
    nil: z.string().nullable(),
    gone: z.number().nullable(),
    preset: z.number().default(5),
  });
  expect(parseString(`<a ${XSI}><text/><empty/><nil i:nil="true"/></a>`, Maybe)).toStrictEqual({
    text: "",
    nil: null,
    gone: null,
    preset: 5,
  });
});

test("text joins CDATA and references, and may stand beside attributes", () => {
  const Price = z.object({ currency: z.string(), "#content": z.string() });
  expect(parseString('<p currency="EUR"> a&amp;<![CDATA[<b>]]><!-- c -->&#233;</p>', Price)).toEqual({
    currency: "EUR",
    "#content": " a&<b>é",
  });
});

test("with no schema, all stays text and __proto__ is data", () => {
  const value: any = parseString('<a id="007"><n>1</n><n>2</n><__proto__><x>1</x></__proto__>hi</a>');
  expect(Object.entries(value)).toEqual([
    ["id", "007"],
    ["n", ["1", "2"]],
    ["__proto__", { x: "1" }],
    ["#content", "hi"],
  ]);
  expect(value.x).toBeUndefined();
});

test("records, loose objects, unions, recursion and raw elements", () => {
  expect(parseString('<a x="1"><y>2</y></a>', z.record(z.string(), z.number()))).toEqual({ x: 1, y: 2 });
  expect(parseString("<a><x>1</x><y>2</y></a>", z.looseObject({ x: z.number() }))).toEqual({ x: 1, y: "2" });
  const Shape = z.union([
    z.object({ kind: z.literal("n"), v: z.number() }),
    z.object({ kind: z.literal("s"), v: z.string() }),
  ]);
  expect(parseString('<a><s kind="s" v="07"/><s kind="n" v="07"/></a>', z.array(Shape))).toEqual([
    { kind: "s", v: "07" },
    { kind: "n", v: 7 },
  ]);
  const Tree = z.object({
    n: z.number().min(5),
    get tree() {
      return Tree.optional();
    },
  });
  expect(parseString('<tree n="1"><tree n="2"/></tree>', Tree, { enableConstraintValidation: false })).toEqual({
    n: 1,
    tree: { n: 2 },
  });
  expect(parseString("<a><b>x<i/></b></a>", z.object({ b: z.instanceof(XmlElement) })).b.toString()).toBe(
    "<b>x<i/></b>",
  );
});

test("parseAsType and parseStream bind alike", async () => {
  const item = '<item sku="é"><qty>2</qty></item>';
  expect(parseAsType(parseXml(`<a>${item}</a>`).element("item")!, Item)).toEqual({ sku: "é", qty: 2 });
  expect(await parseStream(inChunks(item, 1), Item)).toEqual({ sku: "é", qty: 2 });
  await expect(parseStream(inChunks(item, 1), Item, { maxBytes: 5 })).rejects.toThrow("maxBytes");
});

describe("namespaces", () => {
  const Named = z
    .object({
      any: z.string().meta({ xml: { name: "id" } }),
      ours: z.string().meta({ xml: { name: "id", namespace: { uri: "urn:a", prefix: "a" } } }),
      lang: z.string().meta({ xml: { attribute: true, namespace: { uri: "urn:a", prefix: "a" } } }),
    })
    .meta({ xml: { name: "doc", namespace: { uri: "urn:d" } } });
  const document = (p: string) =>
    `<doc xmlns="urn:d" xmlns:${p}="urn:a" lang="no" ${p}:lang="yes"><${p}:id>1</${p}:id><id>2</id></doc>`;

  test("match by URI, and by prefix too without useSemanticEquality", () => {
    const expected = { any: "2", ours: "1", lang: "yes" };
    expect(parseString(document("other"), Named)).toEqual(expected);
    expect(parseString(document("a"), Named, { useSemanticEquality: false })).toEqual(expected);
    expect(failure(() => parseString(document("other"), Named, { useSemanticEquality: false })).position.path).toBe(
      "/doc/id",
    );
  });

  test("the root's name and namespace are checked", () => {
    expect(failure(() => parseString("<doc/>", Named)).message).toContain(
      'expected the root to be <doc> in the namespace "urn:d"',
    );
  });
});

describe("options", () => {
  test("attributePrefix and textFieldName", () => {
    const options = { attributePrefix: "@", textFieldName: "value" };
    const text = '<a id="1"><id>2</id>3</a>';
    expect(parseString(text, z.object({ "@id": z.number(), id: z.number(), value: z.number() }), options)).toEqual({
      "@id": 1,
      id: 2,
      value: 3,
    });
    expect(parseString(text, options)).toEqual({ "@id": "1", id: "2", value: "3" });
  });

  test.each([
    ['<item sku="a" x="1"><qty>1</qty></item>', "/item/@x"],
    ['<item sku="a"><qty>1</qty><x/></item>', "/item/x"],
    ['<item sku="a"><qty unit="kg">1</qty></item>', "/item/qty/@unit"],
    ['<item sku="a">x<qty>1</qty></item>', "/item"],
  ])("allowDataProjection: false refuses %s", (text, path) => {
    expect(parseString(text, Item)).toEqual({ sku: "a", qty: 1 });
    expect(failure(() => parseString(text, Item, { allowDataProjection: false })).position.path).toBe(path);
  });

  test("a strict object refuses other elements, but not declarations", () => {
    const Strict = z.strictObject({ n: z.number() });
    expect(parseString(`<a ${XSI} i:type="T"><n>1</n></a>`, Strict)).toEqual({ n: 1 });
    expect(failure(() => parseString("<a><n>1</n><m/></a>", Strict)).position.path).toBe("/a/m");
  });

  test.each([
    [{ atribute: true }, 'Did you mean "attribute"'],
    [{ name: "a b" }, "XML name"],
    [{ sequence: {} }, "must be an object"],
    [{ element: { maxOccurs: 2 } }, "must be an array"],
  ])("the annotation %j is refused at once", (notes: any, message) => {
    const make = () => xml(z.object({ a: z.string().meta({ xml: notes }) }));
    expect(make).toThrow(OptionsError);
    expect(make).toThrow(message);
  });
});

describe("occurrences", () => {
  const Pair = z.object({
    v: z.number().meta({ xml: { sequenceOrder: 2 } }),
    k: z.string().meta({ xml: { sequenceOrder: 1 } }),
  });
  const Payment = z.object({ card: z.string().optional(), cash: z.number().optional() });
  const Form = z.object({
    tag: z.array(z.string()).meta({ xml: { element: { minOccurs: 1, maxOccurs: 2 } } }),
    pairs: z.array(Pair).meta({ xml: { sequence: { maxOccurs: 2 } } }),
    payment: Payment.meta({ xml: { choice: {} } }),
  });
  const pair = "<k>a</k><v>1</v>";

  test("sequences and choices take their parent's children", () => {
    expect(parseString(`<f><tag/>${pair}${pair}<cash>5</cash></f>`, Form)).toEqual({
      tag: [""],
      pairs: [
        { k: "a", v: 1 },
        { k: "a", v: 1 },
      ],
      payment: { cash: 5 },
    });
  });

  test.each([
    ["<cash>5</cash>", "<tag> at least once"],
    ["<tag/><tag/><tag/><cash>5</cash>", "/f/tag[3]"],
    [`<tag/>${pair.repeat(3)}<cash>5</cash>`, "at most 2 times"],
    ["<tag/><k>a</k><cash>5</cash>", "/f/v"],
    ["<tag/>", 'the choice "payment" at least once'],
    ["<tag/><card/><cash>5</cash>", "either <card> or <cash>"],
  ])("%s is refused", (content, message) => {
    expect(failure(() => parseString(`<f>${content}</f>`, Form)).message).toContain(message);
  });

  test("a sequence on the root orders its own children", () => {
    const Ordered = Pair.meta({ xml: { sequence: {} } });
    expect(parseString(`<p>${pair}</p>`, Ordered)).toEqual({ k: "a", v: 1 });
    expect(failure(() => parseString("<p><v>1</v><k>a</k></p>", Ordered)).message).toContain("expected <k> before <v>");
  });
});

test.each([
  ['<item sku="b"><qty>x</qty></item>', "/order/item[2]/qty", 17, "expected a number"],
  ['<item sku="b"><qty>0</qty></item>', "/order/item[2]/qty", 17, ">=1"],
  ['<item sku="b"><qty>9007199254740993</qty></item>', "/order/item[2]/qty", 17, "without rounding"],
  ['<item sku="b"><qty/></item>', "/order/item[2]/qty", 17, "no value"],
  ['<item sku="b"><qty><n/></qty></item>', "/order/item[2]/qty", 17, "found elements"],
  ['<item sku="b"><qty>1</qty><qty>2</qty></item>', "/order/item[2]/qty[2]", 29, "make the field an array"],
  ['<item sku="b"/>', "/order/item[2]/qty", 3, "expected number"],
  ["<item><qty>1</qty></item>", "/order/item[2]/@sku", 3, "expected string"],
])("%s is an error that says where", (item, path, column, message) => {
  const error = failure(() =>
    parseString(`<order id="1">\r\n  <item sku="a"><qty>1</qty></item>\r\n  ${item}\r\n</order>`, Order),
  );
  expect(error.position).toEqual({ path, line: 3, column });
  expect(error.message).toContain(message);
});
