import { mkdtempSync, readdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { InvalidPayloadError, OptionsError } from "triggerline";
import { validate, xml } from "triggerline/xml";
import { expect, onTestFinished, test } from "vitest";
import { z } from "zod";
import { sharedData } from "../../support/shared-data.js";

const schemaOf = (content: string) => `<xs:schema xmlns:xs="http://www.w3.org/2001/XMLSchema">${content}</xs:schema>`;
const list = (type: string) =>
  `<xs:element name="list"><xs:complexType><xs:sequence><xs:element name="n" type="${type}" maxOccurs="unbounded"/></xs:sequence></xs:complexType></xs:element>`;
const numbers = schemaOf(list("xs:int"));

function folderWith(files: Record<string, string>) {
  const folder = mkdtempSync(join(tmpdir(), "xsd é #1 "));
  onTestFinished(() => rmSync(folder, { recursive: true }));
  for (const [name, text] of Object.entries(files)) writeFileSync(join(folder, name), text);
  return folder;
}

const cases = sharedData("xsd");
test.skipIf(!cases)("every document of the XSD set is valid or invalid, as its name says", async () => {
  const files = readdirSync(`${cases}/xml_values`);
  expect(files).toHaveLength(29);
  for (const file of files) {
    const checking = validate(
      readFileSync(`${cases}/xml_values/${file}`),
      `${cases}/schemas/${/^schema_\d+/.exec(file)![0]}.xsd`,
    );
    if (file.includes("invalid")) await expect(checking, file).rejects.toThrow(InvalidPayloadError);
    else await expect(checking, file).resolves.toBeUndefined();
  }
});

test("an error has the position in the original text", async () => {
  await expect(validate("<!-- a\nb -->\n<list>\n<n>1</n>\n <n>x</n></list>", numbers)).rejects.toMatchObject({
    message: expect.stringContaining("xs:int"),
    position: { path: "/list/n[2]", line: 5, column: 2 },
  });
});

test("a long list of bad elements gives the first few", async () => {
  const checking = validate(`<list>${"<n>x</n>".repeat(20_000)}</list>`, numbers);
  await expect(checking).rejects.toThrow(/at \/list\/n\[1\].*n\[5\].*and 19995 more$/);
});

test("a schema file may include its neighbours", async () => {
  const folder = folderWith({
    "main.xsd": schemaOf(`<xs:include schemaLocation="types.xsd"/>${list("small")}`),
    "types.xsd": schemaOf('<xs:simpleType name="small"><xs:restriction base="xs:byte"/></xs:simpleType>'),
  });
  await expect(validate("<list><n>5</n></list>", join(folder, "main.xsd"))).resolves.toBeUndefined();
  await expect(validate("<list><n>500</n></list>", join(folder, "main.xsd"))).rejects.toThrow("'500'");
});

test("no external entity is read, in a document or in an included schema", async () => {
  const doctype = '<!DOCTYPE a [<!ENTITY e SYSTEM "five.txt">]>';
  const folder = folderWith({
    "five.txt": "5",
    "main.xsd": schemaOf('<xs:include schemaLocation="other.xsd"/>'),
    "other.xsd": doctype + schemaOf("&e;"),
  });
  await expect(validate(`${doctype}<list><n>&e;</n></list>`, numbers)).rejects.toThrow("never read");
  await expect(validate("<list/>", join(folder, "main.xsd"))).rejects.toThrow(/other\.xsd.*never read/);
});

test.each(["missing.xsd", "<a/>", "<a>", schemaOf(list("unknown"))])(
  "the schema %s is the caller's mistake",
  async (xsd) => {
    await expect(validate("<list/>", xsd)).rejects.toThrow(OptionsError);
  },
);

test("a zod schema validates too, and needs a field for everything", async () => {
  const List = z.object({ n: z.array(z.int()) });
  await expect(validate("<list><n>1</n></list>", List)).resolves.toBeUndefined();
  await expect(validate("<list><m/></list>", List)).rejects.toThrow("/list/m");
});

test("the codec checks its XSD before it binds", async () => {
  const codec = xml(z.array(z.number()), { xsd: numbers });
  await expect(codec.decode(Buffer.from("<list><n>1</n></list>"))).resolves.toEqual([1]);
  await expect(codec.decode(Buffer.from("<list><n>1.5</n></list>"))).rejects.toThrow("xs:int");
  expect(() => xml({ xsd: "missing.xsd" })).toThrow(OptionsError);
});
