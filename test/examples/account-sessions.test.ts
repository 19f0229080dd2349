import { expect, test } from "vitest";
import { runScript } from "../support/processes.js";

test("the sessions example applies each account's entries in order", async () => {
  const { code, stdout } = await runScript("examples/account-sessions/main.ts");
  const linesOf = (account: string) => stdout.split("\n").filter((line) => line.startsWith(account));
  expect(linesOf("savings")).toEqual([
    "savings: 1000 makes 1000",
    "savings: -300 failed, and later entries wait for it",
    "savings: -300 makes 700",
    "savings: 50 makes 750",
  ]);
  expect(linesOf("travel")).toEqual(["travel: 20 makes 20", "travel: 5 makes 25"]);
  expect(code).toBe(0);
});
