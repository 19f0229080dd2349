import fc from "fast-check";
import { InvalidPayloadError } from "triggerline";
import {
  fromEdiString,
  getSchema,
  interchangeFromEdiString,
  interchangeToEdiString,
  toEdiString,
} from "triggerline/edi";
import { expect, test } from "vitest";
import { z } from "zod";
import {
  edifact,
  edifactText,
  elements,
  many,
  order,
  orderText,
  schemaOf,
  segment,
  x12,
  x12Body,
  x12Text,
} from "./support.js";

const seed = 7;
const few = { minLength: 1, maxLength: 3 };
const punctuation = Array.from("~*:^&?+'|>\\!");

/** Values are trimmed, and have no line breaks. */
const texts = fc
  .string({
    unit: fc.oneof(fc.constantFrom(...punctuation, " "), fc.string({ unit: "binary", minLength: 1, maxLength: 1 })),
  })
  .map((text) => text.replaceAll(/[\r\n]/g, "").trim())
  .filter((text) => text !== "");

test("any document comes back, whatever its delimiters", () => {
  const parts = elements("name", { tag: "size", subcomponents: elements("unit", { tag: "x", dataType: "float" }) });
  const lines = [
    segment("LIN", "line", [{ tag: "n", dataType: "int" }]),
    segment("PRT", "parts", [{ tag: "all", repeat: true, components: parts }], many),
  ];
  const segments = [segment("HDR", "header", ["a", "b"]), { tag: "lines", ...many, segments: lines }];
  const size = fc.record({ unit: texts, x: fc.integer().map((thousandths) => thousandths / 1000) });
  const line = fc.record({
    line: fc.record({ n: fc.maxSafeInteger() }),
    parts: fc.array(fc.record({ all: fc.array(fc.record({ name: texts, size }), few) }), few),
  });
  const documents = fc.record({
    header: fc.record({ a: fc.oneof(texts, fc.constant("")), b: texts }),
    lines: fc.array(line, few),
  });
  const characters = fc.shuffledSubarray(punctuation, { minLength: 6, maxLength: 6 });
  const property = fc.property(
    documents,
    characters,
    fc.constantFrom(".", ","),
    (document, chosen, decimalSeparator) => {
      const names = ["segment", "field", "component", "subcomponent", "repetition", "escapeCharacter"];
      const delimiters = { ...Object.fromEntries(names.map((name, index) => [name, chosen[index]])), decimalSeparator };
      const schema = getSchema(schemaOf(segments, { delimiters }));
      expect(fromEdiString(toEdiString(document, schema), schema)).toEqual(document);
    },
  );
  fc.assert(property, { seed, numRuns: 300 });
});

test("any text in an interchange comes back, or is refused when X12 cannot escape it", () => {
  const [claimSchema, invoiceSchema] = [getSchema(x12), getSchema(edifact)];
  const property = fc.property(texts, (text) => {
    const invoices = interchangeFromEdiString(edifactText, invoiceSchema);
    invoices.transactions![0]!.body = { note: { text } };
    expect(fromEdiString(interchangeToEdiString(invoices, invoiceSchema), invoiceSchema)).toEqual({ note: { text } });

    const claims = interchangeFromEdiString(x12Text, claimSchema);
    const body = (claims.groups![0]!.transactions[0]!.body = { claim: { id: "1", place: { code: text } } });
    const write = () => interchangeToEdiString(claims, claimSchema);
    if (/[~*:^]/.test(text)) expect(write).toThrow(/has the delimiter/);
    else expect(fromEdiString<unknown[]>(write(), claimSchema)[0]).toEqual(body);
  });
  fc.assert(property, { seed, numRuns: 300 });
});

const fixed = schemaOf(
  [{ code: "1", tag: "rows", ...many, fields: [{ tag: "n", startIndex: 2, length: 3, dataType: "float" }] }],
  {
    delimiters: { segment: "\n", field: "FL" },
  },
);
const Order = z.object({ header: z.object({ id: z.int() }), items: z.array(z.object({ price: z.number().min(1) })) });

test.each<[string, object, string, (text: string, schema: object) => unknown]>([
  ["a custom format", order, orderText, (text, schema) => fromEdiString(text, schema, Order)],
  ["fixed-length text", fixed, "1007\n11.5\n", fromEdiString],
  ["X12", x12Body, x12Text, fromEdiString],
  ["an X12 interchange", x12, x12Text, interchangeFromEdiString],
  ["EDIFACT", edifact, `UNA:+.? '${edifactText}`, fromEdiString],
  ["an EDIFACT interchange", edifact, edifactText, interchangeFromEdiString],
])("%s, mutated, only ever gives a result or a located error", (_, source, clean, read) => {
  const schema = getSchema(source);
  const inserts = fc.oneof(
    fc.constantFrom(
      ...punctuation,
      "",
      "\n",
      "\r",
      "\0",
      "\uFEFF",
      "\ud800",
      "1e9999",
      "ISA*",
      "UNA",
      "UNB+",
      "SE~",
      "__proto__",
    ),
    fc.tuple(fc.nat(clean.length), fc.nat(40)).map(([start, length]) => clean.slice(start, start + length)),
  );
  const edits = fc.array(fc.tuple(fc.noBias(fc.nat(clean.length)), fc.nat(6), inserts), few);
  const outcomes = new Set<string>();
  const property = fc.property(edits, (changes) => {
    const text = changes.reduce((all, [at, cut, insert]) => all.slice(0, at) + insert + all.slice(at + cut), clean);
    try {
      outcomes.add(typeof read(text, schema));
    } catch (error) {
      if (!(error instanceof InvalidPayloadError && error.position.segment && error.position.line)) throw error;
      outcomes.add("located");
    }
  });
  fc.assert(property, { seed, numRuns: 3000 });
  expect(outcomes).toEqual(new Set(["object", "located"]));
});
