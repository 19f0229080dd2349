import { expect, test } from "vitest";
import { typeCheck } from "../../support/type-check.js";

test("an event's type narrows by its callback and by its kind", { timeout: 180_000 }, () => {
  expect(typeCheck(new URL("fixtures/", import.meta.url))).toEqual({ stdout: "", status: 0 });
});
