import { mkdtempSync, readFileSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { onTestFinished } from "vitest";
import { runScript } from "../support/processes.js";

export const FIXTURE_CONFIG = "--config=test/testing/fixtures/vitest.config.ts";

export function scratchDirectory() {
  const directory = mkdtempSync(join(tmpdir(), "triggerline-testing-"));
  onTestFinished(() => rmSync(directory, { recursive: true }));
  return directory;
}

/** Runs vitest, or a script that takes its options, and gives the JSON report's tests. */
export async function runVitest(args: string[], command = ["node_modules/vitest/vitest.mjs", "run"]) {
  const report = join(scratchDirectory(), "report.json");
  const reporters = ["--reporter=default", "--reporter=json", `--outputFile.json=${report}`];
  const run = await runScript(command[0], [...command.slice(1), ...args, ...reporters, "--maxWorkers=1"]);
  const tests = JSON.parse(readFileSync(report, "utf8")).testResults.flatMap((file) => file.assertionResults);
  const named = (wanted) => tests.filter(({ status }) => status === wanted).map(({ fullName }) => fullName);
  return {
    code: run.code,
    output: run.stdout + run.stderr,
    report,
    tests,
    passed: named("passed"),
    failed: named("failed"),
  };
}
