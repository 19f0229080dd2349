// Prints the closing line of a CI run from vitest's JSON report.
import { readFileSync } from "node:fs";

const report = JSON.parse(readFileSync(process.argv[2], "utf8"));
const unloadedFiles = report.testResults.filter(
  (file) => file.status === "failed" && file.assertionResults.length === 0,
);
const skipped = report.numPendingTests + report.numTodoTests;
if (skipped > 0) console.log(`${skipped} tests skipped`);
console.log(`${report.numPassedTests} passed, ${report.numFailedTests + unloadedFiles.length} failed`);
