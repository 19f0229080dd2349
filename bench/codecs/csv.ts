import { parse } from "csv-parse/sync";
import { csv } from "triggerline/csv";
import { type Format, Item, ItemsFromText } from "./format.js";

const codec = csv(Item);
const line = ({ id, name, count, price, paid }: Item): string => `${id},"${name}",${count},${price},${paid}\r\n`;

export const format: Format = {
  encode: (items) => Buffer.from(`id,name,count,price,paid\r\n${items.map(line).join("")}`),
  ours: (bytes) => codec.decode(bytes),
  peer: (bytes) => ItemsFromText.parse(parse(bytes, { columns: true })),
};
