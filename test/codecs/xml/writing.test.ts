import fc from "fast-check";
import { InvalidPayloadError } from "triggerline";
import { Decimal, decimal, int64 } from "triggerline/values";
import { fromJson, parseString, parseXml, toJson, toXml, transform } from "triggerline/xml";
import { expect, test } from "vitest";
import { z } from "zod";
import { failure } from "../failure.js";

const runs = { seed: 7, numRuns: 200 };

test("toXml follows the annotations", () => {
  const namespace = { uri: "urn:p", prefix: "p" };
  const Address = z
    .object({
      street: z.string().meta({ xml: { name: "Street", namespace } }),
      type: z.string().meta({ xml: { attribute: true, namespace } }),
      pairs: z
        .array(z.object({ v: z.int().meta({ xml: { sequenceOrder: 9 } }), k: z.string() }))
        .meta({ xml: { sequence: {} } }),
    })
    .meta({ xml: { name: "address", namespace: { uri: "urn:a" } } });
  expect(String(toXml({ type: "home", street: "A & B", pairs: [{ v: 1, k: "x" }] }, Address))).toBe(
    '<address xmlns="urn:a" xmlns:p="urn:p" p:type="home"><p:Street>A &amp; B</p:Street><k>x</k><v>1</v></address>',
  );
});

test.each([
  [
    { id: "1", items: [{ n: 1 }, { n: 2 }] },
    {},
    "<root><id>1</id><items><n>1</n></items><items><n>2</n></items></root>",
  ],
  [{ a: { "@id": 7, "#content": "x" } }, {}, '<a id="7">x</a>'],
  [{ a: [1, [2]] }, {}, "<root><a>1</a><a><item>2</item></a></root>"],
  [[1, 2], { arrayEntryTag: "n", rootTag: "list" }, "<list><n>1</n><n>2</n></list>"],
  [{ _id: 1, text: true }, { attributePrefix: "_", textFieldName: "text" }, '<root id="1">true</root>'],
  [{ "p:a": { "@xmlns:p": "urn:p" } }, {}, '<p:a xmlns:p="urn:p"/>'],
  [null, {}, '<root xmlns:xsi="http://www.w3.org/2001/XMLSchema-instance" xsi:nil="true"/>'],
  [JSON.parse('{"@__proto__":"x","__proto__":"y"}'), {}, '<root __proto__="x"><__proto__>y</__proto__></root>'],
])("fromJson(%j, %j)", (value, options, text) => {
  expect(String(fromJson(value, options))).toBe(text);
});

test("toJson and fromJson keep attributes and namespaces", () => {
  const text = '<p:a xmlns:p="urn:p" id="007"><p:b>1</p:b><p:b>2</p:b><c k="v">x</c></p:a>';
  expect(String(fromJson(toJson(text)))).toBe(text);
});

test("what XML cannot hold is an error with its path", () => {
  const circle: any = {};
  circle.next = circle;
  expect(failure(() => fromJson({ a: [{ "first name": 1 }] })).position.path).toBe('a[0]["first name"]');
  expect(failure(() => toXml({ a: { b: "\u0007" } })).message).toMatch(/a\.b.*U\+0007/);
  expect(failure(() => toXml({ a: new Map() })).position.path).toBe("a");
  expect(failure(() => toXml(circle)).message).toContain("contains itself");
});

const text = fc.string({ unit: fc.constantFrom(...Array.from("<>&\"' \t\r\na1é😀"), "]]>", "&amp;"), maxLength: 6 });

test("typed values come back, and libxml2 reads the same text", async () => {
  const Value = z.object({
    key: z.string().meta({ xml: { attribute: true } }),
    note: z
      .string()
      .nullable()
      .meta({ xml: { namespace: { uri: "urn:n", prefix: "n" } } }),
    line: z.array(z.object({ id: int64(), price: decimal(), n: z.number(), at: z.date(), tag: z.array(z.string()) })),
  });
  const line = fc.record({
    id: fc.bigInt(-(2n ** 63n), 2n ** 63n - 1n),
    price: fc.bigInt().map((digits) => new Decimal(`${digits}e-3`)),
    n: fc.double({ noNaN: true, noDefaultInfinity: true }).map((n) => n + 0),
    at: fc.date({ min: new Date("0001-01-01"), max: new Date("9999-01-01"), noInvalidDate: true }),
    tag: fc.array(text, { maxLength: 2 }),
  });
  await fc.assert(
    fc.asyncProperty(
      fc.record({ key: text, note: fc.option(text), line: fc.array(line, { maxLength: 2 }) }),
      fc.nat(2),
      async (value, indent) => {
        const element = toXml(value, Value);
        expect(parseString(element.toString({ indent }), Value)).toEqual(value);
        expect(await transform(element, "concat(@key, *[1])")).toBe(value.key + (value.note ?? ""));
      },
    ),
    runs,
  );
});

test("a damaged document gives an element or a located error", () => {
  const clean =
    '<?xml version="1.0"?><!DOCTYPE a [<!ENTITY e "x">]><a xmlns:p="urn:p" p:k="&e;"><b><![CDATA[1]]></b><!-- c --></a>';
  fc.assert(
    fc.property(fc.nat(clean.length), fc.nat(3), text, (at, cut, inserted) => {
      let root;
      try {
        root = parseXml(clean.slice(0, at) + inserted + clean.slice(at + cut));
      } catch (error: any) {
        expect(error).toBeInstanceOf(InvalidPayloadError);
        expect(error.position.column).toBeGreaterThan(0);
        return;
      }
      expect(String(parseXml(String(root)))).toBe(String(root));
    }),
    { ...runs, numRuns: 2000 },
  );
});
