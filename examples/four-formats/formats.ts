import type { Codec } from "triggerline";
import { avro, toAvro } from "triggerline/avro";
import { csv } from "triggerline/csv";
import { edi } from "triggerline/edi";
import { decimal } from "triggerline/values";
import { xml } from "triggerline/xml";
import { z } from "zod";

// The same order lines in each format. A decimal keeps every digit, and "007" stays text.
const Line = z.object({ sku: z.string(), price: decimal() });
const Order = z.object({ line: z.array(Line) });

export type Lines = z.output<typeof Line>[];

const avroLayout = {
  type: "array",
  items: {
    type: "record",
    name: "Line",
    fields: [
      { name: "sku", type: "string" },
      { name: "price", type: { type: "bytes", logicalType: "decimal", precision: 9, scale: 2 } },
    ],
  },
};
const ediLayout = {
  name: "Order",
  delimiters: { segment: "~", field: "*" },
  segments: [
    { code: "LIN", tag: "line", maxOccurances: -1, fields: [{ tag: "code" }, { tag: "sku" }, { tag: "price" }] },
  ],
};
const avroBytes = toAvro([{ sku: "007", price: "4.55" }], avroLayout);

export interface Format {
  readonly name: string;
  readonly contentType: string;
  readonly codec: Codec<Lines>;
  readonly good: string | Buffer;
  readonly bad: string | Buffer;
}

export const formats: readonly Format[] = [
  {
    name: "csv",
    contentType: "text/csv",
    codec: csv(Line),
    good: "sku,price\n007,4.55\n",
    bad: "sku,price\n007,4.55\n008,free\n",
  },
  {
    name: "xml",
    contentType: "application/xml",
    codec: xml(Order.transform(({ line }) => line)),
    good: "<order><line><sku>007</sku><price>4.55</price></line></order>",
    bad: "<order>\n<line><sku>007</sku><price>free</price></line>\n</order>",
  },
  {
    name: "avro",
    contentType: "application/avro",
    codec: avro(avroLayout, z.array(Line)),
    good: avroBytes,
    bad: avroBytes.subarray(0, -2),
  },
  {
    name: "edi",
    contentType: "application/edi-x12",
    codec: edi(
      ediLayout,
      Order.transform(({ line }) => line),
    ),
    good: "LIN*007*4.55~",
    bad: "LIN*007*4.55~LIN*008*free~",
  },
];
