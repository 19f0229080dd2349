import { expect, test } from "vitest";
import { typeCheck } from "../../support/type-check.js";

test("a handler is typed by its schemas and by whether it asks for a session", { timeout: 180_000 }, () => {
  expect(typeCheck(new URL("fixtures/", import.meta.url))).toEqual({ stdout: "", status: 0 });
});
