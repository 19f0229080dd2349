export const SCHEMA_INSTANCE = "http://www.w3.org/2001/XMLSchema-instance";

/** Markup that is already escaped. Only `element` makes it, so a string is always text. */
export interface Markup {
  readonly xml: string;
}

type Content = string | number | boolean | Date | readonly (Markup | undefined)[];

const ESCAPES: Readonly<Record<string, string>> = {
  "&": "&amp;",
  "<": "&lt;",
  ">": "&gt;",
  '"': "&quot;",
  "\r": "&#13;",
};
// XML 1.0 has no way to write most control characters, or half of a surrogate pair.
const UNSAFE = /[&<>"]|[^\t\n -\uD7FF\uE000-\uFFFD\u{10000}-\u{10FFFF}]/gu;

function escape(text: string): string {
  return text.replaceAll(UNSAFE, (character) => ESCAPES[character] ?? "\uFFFD");
}

export function element(name: string, content: Content, attributes: Readonly<Record<string, string>> = {}): Markup {
  const pairs = Object.entries(attributes).map(([key, value]) => ` ${key}="${escape(value)}"`);
  let inner: string;
  if (content instanceof Date) inner = content.toISOString();
  else if (typeof content === "object") inner = content.map((child) => child?.xml ?? "").join("");
  else inner = escape(String(content));
  return { xml: `<${name}${pairs.join("")}>${inner}</${name}>` };
}

export function optionalElement(name: string, content: Content | undefined): Markup | undefined {
  return content === undefined ? undefined : element(name, content);
}
