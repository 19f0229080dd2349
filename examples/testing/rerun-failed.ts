// Runs again what failed in a JSON report:
//   npx vitest run --reporter=default --reporter=json --outputFile=report.json
//   npx tsx rerun-failed.ts report.json [options for vitest]
import { readFileSync } from "node:fs";
import { parseCLI, startVitest } from "vitest/node";
import type { JsonTestResults } from "vitest/reporters";

const [reportFile = "report.json", ...others] = process.argv.slice(2);
const { testResults } = JSON.parse(readFileSync(reportFile, "utf8")) as JsonTestResults;
const files = testResults.filter(({ status }) => status === "failed");
const patterns = files.map(({ assertionResults }) => {
  const names = assertionResults.filter(({ status }) => status === "failed").map(({ fullName }) => fullName);
  // A file that failed outside its tests, as in an import or a beforeAll, has no names to go by.
  return names.map((name) => name.replaceAll(/[\\^$.*+?()[\]{}|]/g, "\\$&")).join("|") || ".*";
});

if (files.length === 0) {
  console.log("Nothing failed.");
} else {
  const { options } = parseCLI(["vitest", "run", ...others]);
  const testNamePattern = `^(?:${patterns.join("|")})$`;
  await startVitest(
    "test",
    files.map(({ name }) => name),
    { ...options, testNamePattern },
  );
}
