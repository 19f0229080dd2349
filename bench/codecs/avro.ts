import avsc from "avsc";
import { avro } from "triggerline/avro";
import { z } from "zod";
import { type Format, Item } from "./format.js";

const types = { id: "string", name: "string", count: "int", price: "double", paid: "boolean" };
const fields = Object.entries(types).map(([name, type]) => ({ name, type }));
const schema = { type: "array", items: { type: "record", name: "Item", fields } } as const;

const Items = z.array(Item);
const codec = avro(schema, Items);
const peerType = avsc.Type.forSchema(schema);

export const format: Format = {
  encode: (items) => peerType.toBuffer(items),
  ours: (bytes) => codec.decode(bytes),
  peer: (bytes) => Items.parse(peerType.fromBuffer(bytes)),
};
