import { spawnSync } from "node:child_process";
import { expect, test } from "vitest";

test("a handler is typed by its schemas and by whether it asks for a session", { timeout: 180_000 }, () => {
  const cwd = new URL("fixtures/", import.meta.url);
  const { stdout, status } = spawnSync("npx", ["tsc", "--pretty", "false"], { cwd, encoding: "utf8" });
  expect({ stdout, status }).toEqual({ stdout: "", status: 0 });
});
