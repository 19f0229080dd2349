import { expect, test } from "vitest";
import { startRuleRunner } from "./support.js";

const applicationProperties = { Count: 2n, when: new Date(0), text: "a" };

async function act(sqlExpression: string) {
  const run = await startRuleRunner();
  const rule = { filter: { sqlExpression: "1=1" }, action: { sqlExpression } };
  return run(rule, { subject: "order", applicationProperties });
}

test.for<[string, object]>([
  ["SET fresh = 'x'", { fresh: "x" }],
  ["SET count = count * 2; SET text = text + count", { Count: 4, text: "a4" }],
  ["SET a = 1.5, SET b = TRUE, c = NULL", { a: 1.5, b: true, c: null }],
  ["REMOVE TEXT; REMOVE missing;", { text: undefined }],
  ["SET text = missing + 1", {}],
  ["SET when = '2030-01-02'", { when: new Date("2030-01-02") }],
])("%s changes just what it names", async ([sql, changes]) => {
  const { copy } = await act(sql);
  const plain = Object.entries(copy!.applicationProperties).map(([key, value]) => [
    key,
    typeof value === "bigint" ? Number(value) : value,
  ]);
  expect(Object.fromEntries(plain)).toEqual({ ...applicationProperties, Count: 2, RuleName: "rule", ...changes });
});

test("an action sets and clears system properties", async () => {
  const { copy } = await act("SET sys.To = sys.Label; SET sys.Label = NULL; SET sys.TimeToLive = '0:2:0'");
  expect(copy).toMatchObject({ to: "order", timeToLive: 120_000 });
  expect(copy!.subject).toBeUndefined();
  expect(copy!.expiresAtUtc!.getTime() - copy!.enqueuedTimeUtc.getTime()).toBe(120_000);
});

test("a time to live of over 100 years means never", async () => {
  const { copy } = await act("SET sys.TimeToLive = '99999999.1:1'");
  expect(copy).toMatchObject({ subject: "order" });
  expect(copy!.expiresAtUtc).toBeUndefined();
});

test.for([
  ["SET when = 'soon'", "not a DateTime"],
  [`SET sys.SessionId = '${"s".repeat(129)}'`, "at most 128"],
  ["SET text = text + text;".repeat(30), "grew past"],
])("an action that fails dead-letters the message (%#)", async ([sql, reason]) => {
  expect(await act(sql!)).toEqual({ copy: undefined, failure: expect.stringContaining(reason!) });
});

test.for([
  ["a = 1", "expected SET or REMOVE"],
  ["SET sys.SequenceNumber = 1", "read-only"],
  ["REMOVE sys.Label", "only user properties"],
  ["SET a = 1;".repeat(33), "32 statements"],
])("an action that cannot work is refused when it is made (%#)", async ([sql, reason]) => {
  await expect(act(sql!)).rejects.toThrow(reason);
});
