import fc from "fast-check";
import { expect, test } from "vitest";
import { asSigned, parseForm } from "../../../triggers/twilio/http/form.js";

const PIECES = "& = + % %2 %2B %26 %3D %00 %zz %C3 %A9 %F0%9F%98%80 %ED%A0%80 %EF%BB%BF a b 0 ; [ ] __proto__ toString";

test("the form parser reads any ASCII text as the URL standard does, less what is not signed", () => {
  fc.assert(
    fc.property(fc.string({ unit: fc.constantFrom(...PIECES.split(" ")), maxLength: 40, size: "max" }), (text) => {
      const pairs = [...new URLSearchParams(text)].filter(([name, value]) => name !== "" || value !== "");
      const expected = new Map<string, string[]>();
      for (const [name, value] of pairs) expected.set(name, [...new Set(expected.get(name)).add(value)].sort());
      const form = parseForm(text);
      expect(new Map(Object.entries(form).map(([name, values]) => [name, [values].flat()]))).toEqual(expected);
      expect(Object.getPrototypeOf(form)).toBe(Object.prototype);
      expect(Object.entries(asSigned(form)!)).toEqual(Object.entries(form));
    }),
    { seed: 1, numRuns: 5000 },
  );
});

test("it never throws on text that is short enough", () => {
  fc.assert(
    fc.property(fc.string({ unit: "binary" }), fc.string({ unit: "binary" }), (before, after) => {
      expect(parseForm(`${before}%${after}&Last=1`).Last).toBe("1");
    }),
    { seed: 1, numRuns: 1000 },
  );
});
