import { badRequest } from "./http-error.js";
import { readXml, type XmlElement } from "./read-xml.js";
import { element, type Markup, SCHEMA_INSTANCE } from "./write-xml.js";

const ATOM = { xmlns: "http://www.w3.org/2005/Atom" };
const SERVICE_BUS = {
  xmlns: "http://schemas.microsoft.com/netservices/2010/10/servicebus/connect",
  "xmlns:i": SCHEMA_INSTANCE,
};
const DEFAULT_PAGE_SIZE = 100;
const MAX_PAGE_SIZE = 1000;

export interface Entry {
  /** The JS SDK reads names out of this, and needs `Subscriptions` and `Rules` spelled so. */
  readonly path: string;
  readonly title: string;
  readonly createdAt: Date;
  readonly updatedAt: Date;
  /** The name of the description, such as `"QueueDescription"`. */
  readonly type: string;
  readonly fields: readonly (Markup | undefined)[];
}

/** The description that an ATOM entry carries. */
export function readEntry(source: string): XmlElement {
  const root = readXml(source);
  const content = root.name === "entry" ? root.children.find(({ name }) => name === "content") : undefined;
  if (content?.children.length === 1) return content.children[0]!;
  return badRequest("The body must be an ATOM entry whose content is one description, such as a QueueDescription.");
}

export function writeEntry(entry: Entry, url: URL): Markup {
  const id = `${url.origin}/${encodeURI(entry.path)}${url.search ? `?${versionQuery(url).toString()}` : ""}`;
  return element(
    "entry",
    [
      element("id", id),
      element("title", entry.title, { type: "text" }),
      element("published", entry.createdAt),
      element("updated", entry.updatedAt),
      element("link", [], { rel: "self", href: id }),
      element("content", [element(entry.type, entry.fields, SERVICE_BUS)], { type: "application/xml" }),
    ],
    ATOM,
  );
}

/** The page of `items` that the URL's `$skip` and `$top` ask for, with a link to the next if there is one. */
export function writeFeed<Item>(
  title: string,
  items: readonly Item[],
  toEntry: (item: Item) => Entry,
  url: URL,
): Markup {
  if (url.searchParams.has("$filter")) badRequest("The emulator does not support $filter.");
  const skip = readCount(url, "$skip", 0) ?? 0;
  const top = Math.min(readCount(url, "$top", 1) ?? DEFAULT_PAGE_SIZE, MAX_PAGE_SIZE);
  const next = `${url.origin}${url.pathname}?%24skip=${skip + top}&%24top=${top}&${versionQuery(url).toString()}`;
  return element(
    "feed",
    [
      element("title", title, { type: "text" }),
      element("id", url.href),
      element("updated", new Date()),
      element("link", [], { rel: "self", href: url.href }),
      skip + top < items.length ? element("link", [], { rel: "next", href: next }) : undefined,
      ...items.slice(skip, skip + top).map((item) => writeEntry(toEntry(item), url)),
    ],
    ATOM,
  );
}

function versionQuery(url: URL): URLSearchParams {
  return new URLSearchParams([...url.searchParams].filter(([name]) => name === "api-version"));
}

function readCount(url: URL, name: string, least: number): number | undefined {
  const text = url.searchParams.get(name);
  if (text === null) return undefined;
  return /^\d{1,10}$/.test(text) && Number(text) >= least
    ? Number(text)
    : badRequest(`${name} must be a whole number, ${least} or more.`);
}
