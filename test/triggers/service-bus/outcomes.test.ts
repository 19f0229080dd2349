import { PermanentError, RetryAfterError } from "triggerline";
import { expect, test } from "vitest";
import { gate } from "../../support/app.js";
import { eventually } from "../../support/polling.js";
import { completed, deadLettersOf, EMPTY, fail, listen, QUICK_RETRY, sendNumbers, startBus } from "./support.js";

test("a failure is retried, and the last one makes a dead letter that says why", async () => {
  const bus = await startBus();
  const attempts: number[] = [];
  await listen(
    bus,
    { retry: QUICK_RETRY },
    { onMessage: (_, { attempt }) => fail(`failure ${attempts.push(attempt)}`) },
  );
  sendNumbers(bus, 1);
  await bus.waitFor("orders", { deadLettered: 1 });
  expect(attempts).toEqual([1, 2, 3, 4, 5]);
  expect(deadLettersOf(bus)[0]).toMatchObject({
    deadLetterReason: "MaxAttemptsExceeded",
    deadLetterErrorDescription: "Error: failure 5",
    applicationProperties: { "triggerline-version": 1, "triggerline-attempts": 5 },
  });
});

test.each([
  ["PermanentError", new PermanentError("x".repeat(10_000))],
  ["NotRetryable", new RangeError("x".repeat(10_000))],
])("%s dead-letters at once, within the broker's limit on text", async (reason, error) => {
  const bus = await startBus();
  await listen(bus, { retry: { retryIf: () => false } }, { onMessage: () => Promise.reject(error) });
  sendNumbers(bus, 1);
  await bus.waitFor("orders", { deadLettered: 1 });
  expect(deadLettersOf(bus)[0]).toMatchObject({ deadLetterReason: reason, deliveryCount: 0 });
  expect(deadLettersOf(bus)[0]!.deadLetterErrorDescription).toHaveLength(4096);
});

test("a backoff keeps the lock past every limit, and takes up no slot", async () => {
  const bus = await startBus({ lockDuration: "30s" });
  const calls: string[] = [];
  const { errors } = await listen(
    bus,
    { maxAutoLockRenewDuration: "10s" },
    {
      onMessage({ body }, { attempt }) {
        calls.push(`${body}:${attempt}`);
        if (body === 0 && attempt === 1) throw new RetryAfterError("10m");
      },
    },
  );
  sendNumbers(bus, 2);
  await completed(bus, 1);
  await bus.advance("9m");
  expect(calls).toEqual(["0:1", "1:1"]);
  await bus.advance("1m");
  await completed(bus, 2);
  expect(calls).toEqual(["0:1", "1:1", "0:2"]);
  expect(bus.totals("orders")).toMatchObject({ locksLost: 0, abandoned: 1 });
  expect(errors).toEqual([]);
});

test("the count of failures survives a restart, with the Listen right alone", async () => {
  const bus = await startBus({}, { keys: [{ name: "reader", key: "a-listen-only-key", rights: ["Listen"] }] });
  const attempts: number[] = [];
  sendNumbers(bus, 1);
  for (const run of [1, 2, 3]) {
    const { app } = await listen(
      bus,
      { retry: { delay: "1h" } },
      { onMessage: (_, { attempt }) => fail(`run ${attempts.push(attempt)}`) },
    );
    await eventually(() => attempts.length).toBe(run);
    await app.stop();
  }
  expect(attempts).toEqual([1, 2, 3]);
  expect(bus.peek("orders")).toMatchObject([
    { state: "active", applicationProperties: { "triggerline-failures": 3, "triggerline-last-error": "Error: run 3" } },
  ]);
});

test("properties passed on to a new message bring no count with them", async () => {
  const bus = await startBus();
  const seen = gate<number>();
  await listen(bus, {}, { onMessage: (_, { attempt }) => seen.open(attempt) });
  bus.send("orders", { body: 1, applicationProperties: { "triggerline-version": 1, "triggerline-failures": 4 } });
  expect(await seen.opened).toBe(1);
});

test("MaxDeliveryCount is the ceiling over the policy", async () => {
  const bus = await startBus({ maxDeliveryCount: 2 });
  await listen(bus, { retry: QUICK_RETRY }, { onMessage: () => fail() });
  sendNumbers(bus, 1);
  await bus.waitFor("orders", { deadLettered: 1 });
  expect(deadLettersOf(bus)[0]).toMatchObject({
    deadLetterReason: "MaxDeliveryCountExceeded",
    applicationProperties: { "triggerline-last-error": "Error: the warehouse is down" },
  });
});

test("receiving pauses while maxHeld messages wait, and then goes on", async () => {
  const bus = await startBus();
  sendNumbers(bus, 8);
  const { logged } = await listen(
    bus,
    { retry: { maxHeld: 5, delay: "1m", jitter: 0 } },
    { onMessage: (_, { attempt }) => attempt > 1 || fail() },
  );
  await eventually(() => logged.filter((entry) => entry.level === "WARN").length).toBe(5);
  await bus.advance("50s");
  expect(bus.counts("orders")).toMatchObject({ locked: 5, active: 3 });
  await bus.advance("10s");
  await bus.waitFor("orders", (counts, totals) => totals.completed === 5 && counts.active === 0);
});

test("a timeout fails the attempt at once, but the slot stays taken until the handler ends", async () => {
  const bus = await startBus();
  const blocked = gate();
  const started: number[] = [];
  const late = gate<unknown>();
  await listen(
    bus,
    { timeout: "5s", retry: { maxAttempts: 1 } },
    {
      async onMessage({ body }, caller) {
        started.push(body);
        if (body > 0) return;
        await blocked.opened;
        await caller.complete().catch(late.open);
      },
    },
  );
  sendNumbers(bus, 2);
  await eventually(() => started).toEqual([0]);
  await bus.advance("5s");
  await bus.waitFor("orders", { deadLettered: 1, active: 1 });
  expect(deadLettersOf(bus)[0]!.deadLetterErrorDescription).toMatch(/^HandlerTimeoutError/);
  blocked.open();
  expect(await late.opened).toHaveProperty("message", expect.stringContaining("too late"));
  await completed(bus, 1);
});

test("RECEIVE_AND_DELETE reports a failure, and finishes what it has before it stops", async () => {
  const bus = await startBus();
  const handled: number[] = [];
  sendNumbers(bus, 10);
  const listener = {
    receiveMode: "RECEIVE_AND_DELETE",
    maxConcurrency: 4,
    rateLimit: { limit: 1, per: "1h" },
  } as const;
  const { app, errors } = await listen(bus, listener, {
    onMessage: ({ body }, caller) => (handled.push(body) === 1 ? caller.abandon() : undefined),
  });
  await bus.waitFor("orders", { ...EMPTY, active: 5 });
  await app.stop();
  expect(handled).toEqual([0, 1, 2, 3, 4]);
  expect(errors).toMatchObject([
    { errorSource: "handler", messageId: "m0", reason: expect.stringContaining("PEEK_LOCK") },
  ]);
});
