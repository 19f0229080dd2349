import { spawnSync } from "node:child_process";
import { expect, test } from "vitest";

test("an event's type narrows by its callback and by its kind", { timeout: 180_000 }, () => {
  const cwd = new URL("fixtures/", import.meta.url);
  const { stdout, status } = spawnSync("npx", ["tsc", "--pretty", "false"], { cwd, encoding: "utf8" });
  expect({ stdout, status }).toEqual({ stdout: "", status: 0 });
});
