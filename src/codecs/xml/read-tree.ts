import { SaxesParser } from "saxes";
import { invalidAt } from "../../schema/validate.js";
import { ValueError } from "../../values/numbers.js";
import { withoutBom } from "../text.js";
import { lineAndColumn, setOrigin, XmlElement, type XmlNode } from "./element.js";
import { defineEntities } from "./entities.js";
import { declarationOf, isName, prefixOf } from "./names.js";
import { MAX_DEPTH } from "./options.js";

interface OpenElement {
  readonly attributes: Record<string, string>;
  readonly children: XmlNode[];
  readonly offset: number;
}

/** The fixes for the parser's commonest complaints. */
const ADVICE: readonly (readonly [RegExp, string])[] = [
  [/^undefined entity/, "XML knows only &amp; &lt; &gt; &quot; and &apos;. Write any other by number, as in &#160;"],
  [/^unexpected close tag/, "It does not match the element that is open"],
  [/^text data outside of root/, "If the payload is not XML, correct its content type"],
];
const BARE_AMPERSAND =
  /<!\[CDATA\[[^]*?(?:\]\]>|$)|<!--[^]*?(?:-->|$)|<\?[^]*?(?:\?>|$)|<!DOCTYPE[^>]*|&(?![^\s&;<"']+;)/g;

/** Parses a document into its root element. */
export function readTree(document: string, maxNodes: number): XmlElement {
  const source = tidy(document);
  // Namespaces are looked up when they are asked for, which is much faster than having the parser resolve them all.
  const parser = new SaxesParser({ xmlns: false, position: false, defaultXMLVersion: "1.0", forceXMLVersion: true });
  const open: OpenElement[] = [];
  let root: XmlElement | undefined;
  let nodes = 0;
  let prefixed: string[] = [];

  const count = (): void => {
    if (++nodes <= maxNodes) return;
    throw new ValueError(
      `there are more than ${maxNodes} elements and attributes. If that is expected, raise "maxNodes"`,
    );
  };
  const addText = (text: string): void => {
    const children = open[open.length - 1]?.children;
    if (!children || text === "") return;
    if (children.length > 0 && typeof children[children.length - 1] === "string") children[children.length - 1] += text;
    else children.push(text);
  };
  parser.on("text", addText);
  parser.on("cdata", addText);
  parser.on("doctype", (doctype) => defineEntities(doctype, parser.ENTITIES));
  parser.on("attribute", ({ name }) => {
    count();
    if (name.includes(":")) prefixed.push(name);
  });
  parser.on("opentag", ({ name, attributes }) => {
    count();
    if (open.push({ attributes, children: [], offset: parser.position }) > MAX_DEPTH) {
      throw new ValueError(`elements nest more than ${MAX_DEPTH} deep`);
    }
    if (name.includes(":")) checkPrefix(name, open);
    if (prefixed.length === 0) return;
    for (const attribute of prefixed) checkPrefix(attribute, open, attribute.startsWith("xmlns:"));
    prefixed = [];
  });
  parser.on("closetag", ({ name }) => {
    const { attributes, children, offset } = open.pop()!;
    root = new XmlElement(name, attributes, children);
    setOrigin(root, source, offset);
    open[open.length - 1]?.children.push(root);
  });

  let index: number | undefined;
  try {
    parser.write(source);
    index = source.length;
    parser.close();
  } catch (error) {
    throw located(error as Error, source, index ?? Math.min(source.length, Math.max(0, parser.position - 1)));
  }
  return root!;
}

function checkPrefix(name: string, open: readonly OpenElement[], isDeclaration = false): void {
  if (!isName(name)) throw new ValueError("a name may have one colon, after its prefix");
  const declaration = declarationOf(prefixOf(name));
  if (isDeclaration || name.startsWith("xml:") || open.some(({ attributes }) => attributes[declaration])) return;
  throw new ValueError(`the prefix is not declared; add an ${declaration.slice(0, 60)} attribute`);
}

/** Takes off padding after the document. Blank lines before a declaration stay, so that positions hold. */
function tidy(document: string): string {
  let end = document.length;
  while (end > 0 && document.charCodeAt(end - 1) <= 0x20) end--;
  const text = withoutBom(document.slice(0, end));
  return text.replace(/^\s+<\?xml\s[^>]*\?>/, (declaration) => declaration.replaceAll(/\S/g, " "));
}

function located(error: Error, source: string, index: number): Error {
  // After a bare ampersand the parser reads on to the next semicolon, and complains of something else.
  for (const match of error instanceof ValueError ? [] : source.matchAll(BARE_AMPERSAND)) {
    if (match.index > index) break;
    if (match[0] === "&")
      return invalidAt("XML", lineAndColumn(source, match.index), "an ampersand must be written as &amp;");
  }
  const problem = error.message.slice(0, 200).replace(/\.$/, "");
  const advice = ADVICE.find(([pattern]) => pattern.test(problem))?.[1];
  return invalidAt("XML", lineAndColumn(source, index), advice ? `${problem}. ${advice}` : problem);
}
