import iconv from "iconv-lite";
import { parseBytes, parseXml, XmlElement } from "triggerline/xml";
import { describe, expect, test } from "vitest";
import { failure } from "../failure.js";

describe("an element", () => {
  const root = parseXml(
    '<o xmlns="urn:o" xmlns:p="urn:p" p:id="7">\n <item>a</item><p:item>b<item>c</item></p:item></o>',
  );
  const texts = (elements: XmlElement[]) => elements.map(({ text }) => text);

  test("finds names in any namespace, as written, or by URI", () => {
    expect(texts(root.elements("item"))).toEqual(["a", "bc"]);
    expect(texts(root.elements("p:item"))).toEqual(["bc"]);
    expect(texts(root.descendants("{urn:o}item"))).toEqual(["a", "c"]);
    expect(["id", "p:id", "{urn:p}id", "{urn:o}id", "toString"].map((name) => root.attribute(name))).toEqual([
      "7",
      "7",
      "7",
      undefined,
      undefined,
    ]);
    expect(root.element("p:item")).toMatchObject({
      localName: "item",
      namespace: "urn:p",
      position: { path: "/o/p:item", line: 2, column: 16 },
    });
  });

  test("keeps its namespaces when it is written alone or moved", () => {
    expect(root.element("item")!.toString()).toBe('<item xmlns="urn:o" xmlns:p="urn:p">a</item>');
    const moved = new XmlElement("a", { xmlns: "urn:a" }, parseXml("<b><c/></b>").elements());
    expect(moved.toString()).toBe('<a xmlns="urn:a"><c xmlns=""/></a>');
    expect(root.with({ children: root.elements().slice(0, 1) }).toString()).toBe(
      '<o xmlns="urn:o" xmlns:p="urn:p" p:id="7"><item>a</item></o>',
    );
  });

  test("is indented only where no text would change", () => {
    expect(parseXml("<a><b><c/></b><d>x<e><f/></e></d></a>").toString({ indent: 2 })).toBe(
      "<a>\n  <b>\n    <c/>\n  </b>\n  <d>x<e><f/></e></d>\n</a>",
    );
  });

  test.each([
    [new XmlElement("a><b"), "not an XML name"],
    [new XmlElement("a", { 'b="" c': "" }), "not an XML name"],
    [new XmlElement("p:a"), "not declared"],
    [new XmlElement("a", {}, ["\0"]), "U+0000"],
  ])("is never written malformed: %#", (element, message) => {
    expect(failure(() => element.toString()).message).toContain(message);
  });
});

describe("files as people save them", () => {
  const labelled = (charset: string) => `<?xml version="1.0" encoding="${charset}"?>\n<a>Zoë €\n1</a>`;

  test.each(
    Object.entries({
      "a byte-order mark": Buffer.from(`\uFEFF${labelled("UTF-8")}`),
      "UTF-16": iconv.encode(labelled("UTF-16"), "utf-16le", { addBOM: true }),
      "UTF-16 with no mark, labelled UTF-8": iconv.encode(labelled("UTF-8"), "utf-16be"),
      "UTF-8 labelled UTF-16, as .NET writes": Buffer.from(labelled("utf-16")),
      "UTF-8 labelled Latin-1": Buffer.from(labelled("ISO-8859-1")),
      "windows-1252": iconv.encode(labelled("windows-1252"), "windows-1252"),
      "windows-1252 labelled UTF-8": iconv.encode(labelled("UTF-8"), "windows-1252"),
      "another declared charset": iconv.encode(labelled("ISO-8859-15"), "iso-8859-15"),
      CRLF: Buffer.from(labelled("UTF-8").replaceAll("\n", "\r\n")),
      "blank lines before and padding after": Buffer.from(`\n\n${labelled("UTF-8")}\n\0\0`),
    }),
  )("%s", (_, bytes) => {
    expect(parseBytes(bytes)).toBe("Zoë €\n1");
  });

  test("an unlabelled code page is refused until it is named", () => {
    const bytes = iconv.encode("<a>Привет</a>", "windows-1251");
    expect(failure(() => parseBytes(bytes)).message).toContain('"encoding"');
    expect(parseBytes(bytes, { encoding: "windows-1251" })).toBe("Привет");
  });
});

test.each([
  ["<a>\n<b></a>", 2, 7, "does not match"],
  ["<a>\n<b>", 2, 4, "unclosed tag"],
  ["<a><!-- & -->\nR&D</a>", 2, 2, "&amp;"],
  ["<a>\n&nbsp;</a>", 2, 6, "by number"],
  ["<a>\r<p:b/></a>", 2, 6, "xmlns:p"],
  ['<a p:b=""/>', 1, 11, "xmlns:p"],
  ['<a b="1" b="2"/>', 1, 16, "duplicate attribute"],
  ["<a/><b/>", 1, 7, "only one root"],
  ["", 1, 1, "root element"],
])("%j is an error that says where", (text, line, column, message) => {
  const error = failure(() => parseXml(text));
  expect(error.message).toContain(message);
  expect(error.position).toEqual({ line, column });
});

describe("entities and limits", () => {
  test("a document's own entities expand", () => {
    const root = parseXml(
      '<!DOCTYPE a [<!-- <!ENTITY co "no"> --><!ENTITY co "A &amp; B&#33;"><!ENTITY two \'&co; &co;\'>]><a b="&co;">&two;</a>',
    );
    expect([root.attribute("b"), root.text]).toEqual(["A & B!", "A & B! A & B!"]);
  });

  test("an external entity is an error, and an external DTD is passed over", () => {
    expect(
      failure(() => parseXml(`<!DOCTYPE a [<!ENTITY e SYSTEM "${import.meta.url}">]><a>&e;</a>`)).message,
    ).toContain("never read");
    expect(parseXml('<!DOCTYPE a SYSTEM "missing.dtd" [<!ENTITY % p SYSTEM "missing.ent"> %p;]><a>1</a>').text).toBe(
      "1",
    );
  });

  const doubling = (text: string) =>
    `<!ENTITY e0 "${text}">${Array.from({ length: 12 }, (_, i) => `<!ENTITY e${i + 1} "${`&e${i};`.repeat(10)}">`).join("")}`;

  test.each([
    ["nested entities", `<!DOCTYPE a [${doubling("ha")}]><a>&e12;</a>`, "expand to more than"],
    ["nested empty entities", `<!DOCTYPE a [${doubling("")}]><a>&e12;</a>`, "expand to more than"],
    [
      "one entity used often",
      `<!DOCTYPE a [<!ENTITY e "${"x".repeat(50_000)}">]><a>${"&e;".repeat(100)}</a>`,
      "expand to more than",
    ],
    ["a circle of entities", '<!DOCTYPE a [<!ENTITY e "&e;">]><a>&e;</a>', "refer to themselves"],
    ["an inherited name", "<a>&constructor;</a>", "undefined entity"],
    ["attributes", `<a ${Array.from({ length: 1001 }, (_, i) => `k${i}=""`).join(" ")}/>`, "at most 1000 attributes"],
    ["depth", "<a>".repeat(100_000), "200 deep"],
  ])("%s", (_, text, message) => {
    expect(failure(() => parseXml(text)).message).toContain(message);
  });

  test("size", () => {
    expect(failure(() => parseXml('<a b=""><c/></a>', { maxNodes: 2 })).message).toContain("maxNodes");
    expect(failure(() => parseXml("<a>é</a>", { maxBytes: 8 })).message).toContain("maxBytes");
  });
});
