import { expect, test } from "vitest";
import { runScript } from "../support/processes.js";

test("the redrive example retries for hours, gives up, and succeeds afresh", async () => {
  const { code, stdout } = await runScript("examples/dead-letter-redrive/main.ts");
  expect(stdout.trim().split("\n")).toEqual([
    "INV-1, attempt 1: failed",
    "INV-1, attempt 2: failed",
    "INV-1, attempt 3: failed",
    "INV-1 is a dead letter after 3 attempts. Error: The printer is out of paper.",
    "INV-1, attempt 1: printed",
    "1 redriven, 0 left",
  ]);
  expect(code).toBe(0);
});
