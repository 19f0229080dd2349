import { mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { InvalidPayloadError, OptionsError } from "triggerline";
import {
  fromEdiString,
  headersFromEdiFile,
  headersFromEdiString,
  interchangeFromEdiString,
  interchangeToEdiString,
} from "triggerline/edi";
import { describe, expect, onTestFinished, test } from "vitest";
import { z } from "zod";
import { failure } from "../failure.js";
import { claims, edifact, edifactText, invoice, PLUSES, x12, x12Body, x12Text } from "./support.js";

const swap = (text: string, table: Record<string, string>) => Array.from(text, (one) => table[one] ?? one).join("");

describe.each([
  ["an envelope", x12],
  ["only the body", x12Body],
  ["the envelope ignored", { ...x12Body, ignoreSegments: ["ISA", "GS", "GE", "IEA"] }],
])("X12 by a schema with %s", (_, schema) => {
  test.each([
    ["the usual delimiters", x12Text],
    ["others", swap(x12Text, { "*": "|", ":": ">", "^": "*", "~": "!" })],
    ["control characters", swap(x12Text, { "*": "\x1d", ":": "\x1f", "^": "\x1e", "~": "\x1c", "\n": "" })],
    ["line breaks as terminators", swap(x12Text, { "~": "\r" })],
  ])("is read with %s", (_name, text) => {
    expect(fromEdiString(text, schema)).toEqual(claims);
  });

  test("is read however its lines are wrapped", () => {
    for (let width = 5; width < 120; width++) {
      const wrapped = x12Text.replaceAll("\n", "").replaceAll(new RegExp(`.{${width}}`, "g"), "$&\r\n");
      expect(fromEdiString(wrapped, schema), `width ${width}`).toEqual(claims);
    }
  });

  test("may be followed by an interchange with other delimiters", () => {
    expect(fromEdiString(x12Text + swap(x12Text, { "*": "|", "~": "!" }), schema)).toEqual([...claims, ...claims]);
  });

  test("is refused wherever it is cut off", () => {
    for (let end = 0; end < x12Text.indexOf("IEA") + 3; end++)
      failure(() => fromEdiString(x12Text.slice(0, end), schema));
    expect(failure(() => fromEdiString(x12Text.split("NTE")[0]!, schema)).message).toMatch(/ST at segment 3 has no SE/);
  });

  test("does not pass for one transaction", () => {
    const error = failure(() => fromEdiString(x12Text, schema, z.object({})));
    expect(error.message).toMatch(/segment 8, line 8: a second transaction.*z\.array/);
  });
});

test.each([
  [x12Text.replace("*T*:", "*T*^"), /declares "\^" as two delimiters/],
  [x12Text.replace("*T*:", "*T"), /an ISA has 16 fields/],
  [x12Text.replace("11:B", "11^12"), /this field repeats/],
  [x12Text.replace("NTE*one", "SE*1~NTE*one"), /NTE has no place here/],
])("damaged X12 is explained (case %#)", (text, message) => {
  expect(failure(() => fromEdiString(text, x12)).message).toMatch(message);
});

describe("EDIFACT", () => {
  test.each([
    ["no UNA", edifactText],
    ["the usual UNA", `UNA:+.? '${edifactText}`],
    ["a decimal comma", `UNA:+,? '\r\n${edifactText.replace("1.234", "1,234")}`],
    ["a decimal comma that it does not declare", edifactText.replace("1.234", "1,234")],
    ["a line wrapped after a release character", edifactText.replaceAll("?", "?\n")],
    [
      "a UNA of its own",
      "UNA>|.\\ ~UNB|UNOC>3|S|R|250131>0930|1~UNH|1|INVOIC>D~FTX|It's 2+2: why?~MOA|9>1.234~UNT|4|1~UNZ|1|1~",
    ],
    ["level B", "UNB\x1dUNOB\x1f1\x1cUNH\x1d1\x1cFTX\x1dIt's 2+2: why?\x1cMOA\x1d9\x1f1.234\x1cUNT\x1cUNZ\x1c"],
  ])("is read with %s", (_, text) => {
    expect(fromEdiString(text, edifact)).toEqual(invoice);
  });

  test("is read in the charset that its UNB names", () => {
    const greek = edifactText.replace("UNOC", "UNOF").replace(/FTX.*/, "FTX+\xe1\xe2\xe3'");
    expect(fromEdiString(Buffer.from(greek, "latin1"), edifact)).toMatchObject({ note: { text: "αβγ" } });
  });

  test("is written with a UNA when its delimiters need one", () => {
    const schema = { ...edifact, delimiters: { ...PLUSES, decimalSeparator: "," } };
    const text = interchangeToEdiString(interchangeFromEdiString(edifactText, edifact), schema);
    expect(text).toBe(`UNA:+,? '\n${edifactText.replace("1.234", "1,234")}`);
  });

  test("of version 4 has its repetition separator released", () => {
    const text = edifactText.replace("UNOC:3", "UNOC:4").replace("why", "2?*2");
    expect(interchangeToEdiString(interchangeFromEdiString(text, edifact), edifact)).toBe(text);
  });
});

describe("a whole interchange", () => {
  test("is read level by level, and written back as it was", () => {
    const interchange = interchangeFromEdiString(x12Text, x12);
    expect(interchange.interchangeHeader).toMatchObject({ ISA: { ISA6: "SENDER", ISA11: "^", ISA16: ":" } });
    expect(interchange.groups![0]!.transactions.map(({ body }) => body)).toEqual(claims);
    expect(interchangeToEdiString(interchange, x12)).toBe(x12Text);
    expect(interchangeToEdiString(interchangeFromEdiString(edifactText, edifact), edifact)).toBe(edifactText);
  });

  test("is written with the delimiters that its ISA names, and with fresh counts", () => {
    const interchange = interchangeFromEdiString(x12Text, x12);
    Object.assign(interchange.interchangeHeader["ISA"]!, { ISA13: 43, ISA16: ">" });
    interchange.groups![0]!.transactions = [{ transactionHeader: { ST: { ST1: "837", ST2: "9" } }, body: claims[1] }];
    expect(interchangeToEdiString(interchange, x12, { lineBreak: "" })).toMatch(
      /\*000000043\*0\*T\*>~GS.*~ST\*837\*9~CLM\*A2\*12>C~SE\*3\*9~GE\*1\*7~IEA\*1\*000000043~$/,
    );
  });

  test.each([
    ["an unknown segment", x12Text.replace("NTE", "XYZ"), undefined],
    ["a stray trailer", x12Text.replace("NTE*one^two", "SE*1"), undefined],
    [
      "a body that zod refuses",
      x12Text,
      z.looseObject({ notes: z.array(z.object({ texts: z.array(z.string()).max(1) })) }),
    ],
  ])("keeps its other transactions when one has %s", (_, text, Body) => {
    const interchange = interchangeFromEdiString(text, x12, Body as never);
    const [bad, good] = interchange.groups![0]!.transactions;
    expect(bad!.body).toBeInstanceOf(InvalidPayloadError);
    expect(bad!.body).toMatchObject({ position: { segment: 5 } });
    expect(good!.body).toMatchObject(claims[1]!);
    expect(failure(() => interchangeToEdiString(interchange, x12)).position.path).toBe(
      "groups[0].transactions[0].body",
    );
  });

  test.each([
    [x12Text.replace("SE*4*0001~", ""), /expected SE, but found ST/],
    [x12Text.replace(/GS.*/, ""), /expected IEA \("IEA"\), but found ST/],
    [x12Text + x12Text, /segment 12, .*read one at a time/],
  ])("fails on a broken envelope (case %#)", (text, message) => {
    expect(failure(() => interchangeFromEdiString(text, x12)).message).toMatch(message);
  });

  test("needs a schema with an envelope", () => {
    expect(() => interchangeFromEdiString(x12Text, x12Body)).toThrow(OptionsError);
  });
});

test("headers are read without the body, from text or the start of a large file", async () => {
  const text = `${x12Text.split("CLM")[0]}NTE*${"é".repeat(100_000)}`;
  const headers = headersFromEdiString(text, x12);
  expect(headers).toMatchObject({
    interchange: { ISA: {} },
    group: { GS: { GS6: "7" } },
    transaction: { ST: { ST1: "837" } },
  });
  const folder = mkdtempSync(join(tmpdir(), "edi-"));
  onTestFinished(() => rmSync(folder, { recursive: true }));
  for (const start of ["\uFEFF", "\uFEFF\n"]) {
    writeFileSync(join(folder, "large.edi"), start + text);
    expect(await headersFromEdiFile(join(folder, "large.edi"), x12)).toEqual(headers);
  }
});
