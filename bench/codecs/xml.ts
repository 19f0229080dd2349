import { SaxesParser } from "saxes";
import { xml } from "triggerline/xml";
import { z } from "zod";
import { type Format, Item, ItemsFromText } from "./format.js";

const codec = xml(z.array(Item), { maxNodes: 4_000_000 });

function element({ id, name, count, price, paid }: Item): string {
  const fields = `<name>${name.replace("&", "&amp;")}</name><count>${count}</count><price>${price}</price><paid>${paid}</paid>`;
  return `  <item id="${id}">${fields}</item>\n`;
}

/** The least that saxes needs to read this one shape. Like the codec, it resolves namespaces. */
function readWithSaxes(bytes: Buffer): unknown[] {
  const parser = new SaxesParser({ xmlns: true });
  const items: Record<string, unknown>[] = [];
  let text = "";
  parser.on("opentag", ({ local, attributes }) => {
    if (local === "item") items.push({ id: attributes["id"]?.value });
    text = "";
  });
  parser.on("text", (more) => (text += more));
  parser.on("closetag", ({ local }) => {
    if (local !== "item" && local !== "items") items.at(-1)![local] = text;
  });
  parser.write(bytes.toString()).close();
  return items;
}

export const format: Format = {
  encode: (items) => Buffer.from(`<items>\n${items.map(element).join("")}</items>`),
  ours: (bytes) => codec.decode(bytes),
  peer: (bytes) => ItemsFromText.parse(readWithSaxes(bytes)),
};
