import { readFileSync } from "node:fs";
import { fromEdiString, getSchema, toEdiString } from "triggerline/edi";
import { describe, expect, test } from "vitest";
import { sharedData } from "../../support/shared-data.js";
import { failure } from "../failure.js";

const folder = sharedData("edi");
const text = (path: string) => readFileSync(`${folder}/${path}`, "utf8");
const read = (name: string, file = "message.edi") =>
  fromEdiString(text(`${name}/${file}`), text(`${name}/schema.json`));

describe.skipIf(!folder)("the Ballerina EDI module's test data", () => {
  test.each([
    "sample1",
    "sample2",
    "sample3",
    "sample4",
    "sample7",
    "dynamic-length1",
    "fixed-length1",
    "ignore_segments",
    "edi-214",
  ])("%s is read and written as recorded", (name) => {
    const expected = JSON.parse(text(`${name}/expected.json`));
    expect(read(name)).toStrictEqual(expected);
    // The recorded ISA lacks the padding that X12 requires, so the one in the message stands in for it.
    const output = text(`${name}/output.edi`).replace(/^ISA.*/, text(`${name}/message.edi`).slice(0, 106));
    expect(toEdiString(expected, text(`${name}/schema.json`))).toBe(output);
  });

  test("dynamic-length2 fails on a field's length", () => {
    const error = failure(() => read("dynamic-length2"));
    expect(error.position).toEqual({ segment: 3, line: 3, field: "item" });
    expect(error.message).toMatch(/length is 25, and the maximum is 10/);
  });

  test("multi-txn-834 gives each transaction its own member, and the second its REF", () => {
    const [first, second, ...others] = read("multi-txn-834") as object[];
    expect(first).toMatchObject({ members: [{ NM103__MemberLastName: "DOE" }] });
    expect(first).not.toHaveProperty("REF");
    expect(second).toMatchObject({
      members: [{ NM103__MemberLastName: "SMITH" }],
      REF: { REF02__MemberGroupOrPolicyNumber: "GRP002" },
    });
    expect(others).toEqual([]);
  });

  test("qualifier-discrimination puts each segment in its own loop, with or without loop A", () => {
    const entity = (qualifier: string, name: string) => ({ entity: { code: "ENT", qualifier, name } });
    const withoutA = {
      header: { code: "HDR", id: "001" },
      LoopTypeB: [entity("B", "Beta1"), entity("B", "Beta2")],
      LoopTypeC: entity("C", "Gamma"),
    };
    const LoopTypeA = [entity("A", "Alpha1"), entity("A", "Alpha2")];
    expect(read("qualifier-discrimination")).toEqual({ ...withoutA, LoopTypeA });
    expect(read("qualifier-discrimination", "message_no_loopA.edi")).toEqual(withoutA);
  });

  test.each(["denormalization", "denormalization2"])("%s expands as recorded", (name) => {
    const expected = JSON.parse(text(`${name}/denormalized_schema_output.json`));
    expect(getSchema(text(`${name}/normalized_schema.json`))).toEqual(expected);
  });
});
