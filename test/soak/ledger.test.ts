import { expect, test } from "vitest";
import type { Step } from "../../bench/soak/journal.js";
import { type Entry, Ledger } from "../../bench/soak/ledger.js";

const alone: Partial<Entry>[] = [{}];
const session = [{ group: "a" }, { group: "a" }];
const lateStatus = [
  { group: "a", rank: 3 },
  { group: "a", rank: 1 },
];

/** A history is steps such as "started 0", with the attempt and the worker next if they are not 1. */
function judge(entries: Partial<Entry>[], history: string, deadLetters: number[] = []) {
  const ledger = new Ledger();
  for (const entry of entries) ledger.accept(ledger.enter({ lane: "hold", fate: "succeeds", ...entry }).id);
  for (const line of history.split(", ").filter(Boolean)) {
    const [step, id, attempt = 1, worker = 1] = line.split(" ");
    ledger.note({ step: step as Step, id: Number(id), attempt: Number(attempt), worker: Number(worker) });
  }
  ledger.close("hold", deadLetters);
  return ledger.violations.map(({ kind }) => kind);
}

test.for<[string, Partial<Entry>[], string, number[]?]>([
  ["lost", alone, ""],
  ["lost", alone, "started 0"],
  ["lost", [{ fate: "invalid" }], ""],
  ["failedButCompleted", alone, "started 0, failed 0"],
  ["failedButCompleted", alone, "started 0, refused 0"],
  ["wronglyDeadLettered", alone, "started 0, succeeded 0", [0]],
  ["wronglyDeadLettered", alone, "started 0 3, failed 0 3", [0]],
  ["tooManyAttempts", alone, "started 0 5, succeeded 0 5"],
  ["invalidHandled", [{ fate: "invalid" }], "started 0, succeeded 0"],
  ["outOfOrder", session, "started 0, failed 0, started 1 1 2, succeeded 1 1 2, started 0 2, succeeded 0 2"],
  ["outOfOrder", session, "started 0, succeeded 0, started 1, succeeded 1, started 0, succeeded 0"],
  ["overlap", session, "started 0, started 0, succeeded 0, started 1, succeeded 1"],
  ["wrongStaleness", lateStatus, "started 0, succeeded 0, started 1, succeeded 1"],
  ["wrongStaleness", lateStatus, "started 0, refused 0, startedStale 1, succeeded 1", [0]],
])("the ledger finds %s in %j after %j", ([kind, entries, history, deadLetters]) => {
  expect(judge(entries, history, deadLetters)).toEqual([kind]);
});

test.for<[string, Partial<Entry>[], string, number[]?]>([
  ["a repeat after a crash", alone, "started 0, succeeded 0, started 0 1 2, succeeded 0 1 2"],
  ["a dead letter after the last attempt", alone, "started 0 4, failed 0 4", [0]],
  ["a session that goes on past a dead letter", session, "started 0, refused 0, started 1, succeeded 1", [0]],
  ["a stale status", lateStatus, "started 0, succeeded 0, startedStale 1, succeeded 1"],
])("the ledger allows %s", ([, entries, history, deadLetters]) => {
  expect(judge(entries, history, deadLetters)).toEqual([]);
});
