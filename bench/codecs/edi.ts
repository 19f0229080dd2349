import { fromEdiString, getSchema } from "triggerline/edi";
import { z } from "zod";
import { type Format, Item } from "./format.js";

const fields = ["code", "id", "name", "count", "price", "paid"].map((tag) => ({ tag }));
const layout = getSchema({
  name: "Items",
  delimiters: { segment: "~", field: "*" },
  segments: [{ code: "ITM", tag: "items", maxOccurances: -1, fields }],
});

const Items = z.object({ items: z.array(Item) });
const segment = ({ id, name, count, price, paid }: Item): string => `ITM*${id}*${name}*${count}*${price}*${paid}~\n`;

export const format: Format = {
  encode: (items) => Buffer.from(items.map(segment).join("")),
  ours: (bytes) => fromEdiString(bytes, layout, Items).items,
};
