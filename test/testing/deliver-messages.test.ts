import { idempotency, memoryStore, PermanentError, RetryAfterError } from "triggerline";
import { serviceBusTrigger } from "triggerline/service-bus";
import { test } from "triggerline/testing";
import { describe, expect, vi } from "vitest";
import { z } from "zod";

const QUEUE = { entityConfig: { queueName: "orders" } };
const SUBSCRIPTION = { entityConfig: { topicName: "events", subscriptionName: "billing" } };
const SLOW = { maxAttempts: 3, delay: "1h", maxDelay: "1d", jitter: 0 };
const NOTHING_LEFT = { active: 0, locked: 0, scheduled: 0, deferred: 0 };

const triggerOn = (bus, listener, service) =>
  serviceBusTrigger({ connectionString: bus.connectionString, ...listener }, service);

/** Fails as many attempts as the body says. */
const flaky = {
  onMessage({ body }, { attempt }) {
    if (attempt <= body.failures) throw new Error(`down ${attempt}`);
  },
};

describe.for([
  ["hold", { ...QUEUE, retry: SLOW }, "orders"],
  ["reschedule", { ...QUEUE, retry: { ...SLOW, mode: "reschedule" } }, "orders"],
  ["sessions", { ...QUEUE, retry: SLOW, sessions: {} }, "orders"],
  ["a subscription", { ...SUBSCRIPTION, retry: SLOW }, "events/subscriptions/billing"],
  ["a subscription with sessions", { ...SUBSCRIPTION, retry: SLOW, sessions: {} }, "events/subscriptions/billing"],
  ["a retry queue", { ...SUBSCRIPTION, retry: { ...SLOW, mode: "reschedule", queueName: "retries" } }, "retries"],
])("with %s", ([, listener, lastEntity]) => {
  const message = (failures) => ({ body: { failures }, ...(listener.sessions && { sessionId: "s" }) });

  test("hours of backoff are skipped, and reported", async ({ bus, deliver }) => {
    const result = await deliver(triggerOn(bus, listener, flaky), message(2));

    expect(result).toEqual({
      outcome: "completed",
      attempts: 3,
      history: [
        { kind: "retry", delayMs: 3_600_000, error: new Error("down 1") },
        { kind: "retry", delayMs: 7_200_000, error: new Error("down 2") },
        { kind: "complete" },
      ],
    });
    expect(bus.counts(lastEntity)).toMatchObject(NOTHING_LEFT);
  });

  test("each message of a list has its own result, once the broker has settled it", async ({ bus, deliver }) => {
    const results = await deliver(triggerOn(bus, listener, flaky), [message(9), message(0), message(1)]);

    expect(results).toMatchObject([
      { outcome: "deadLettered", attempts: 3, deadLetterReason: "MaxAttemptsExceeded", error: new Error("down 3") },
      { outcome: "completed", attempts: 1 },
      { outcome: "completed", attempts: 2 },
    ]);
    expect(bus.counts(lastEntity)).toEqual({ ...NOTHING_LEFT, deadLettered: 1 });
  });
});

test("a service needs no listener, and each has a queue of its own", async ({ bus, deliver }) => {
  const [first, second] = [vi.fn(), vi.fn()];
  const service = { onMessage: first };

  await deliver(service, { body: 1, messageId: "a", subject: "s", applicationProperties: { tenant: "t" } });
  await deliver({ onMessage: second }, { body: 2 });
  await deliver(service, { body: 3 });

  expect(first.mock.calls.map(([message]) => message)).toMatchObject([
    { body: 1, messageId: "a", subject: "s", applicationProperties: { tenant: "t" } },
    { body: 3 },
  ]);
  expect(second).toHaveBeenCalledOnce();
  expect(bus.entities.listQueues().map(({ path }) => path)).toEqual(["messages", "messages-2"]);
});

test.for([
  ["does not fit", { id: 7 }, /id/],
  ["is not JSON", Buffer.from("{"), /JSON/],
])("a body that %s is dead-lettered, and no handler sees it", async ([, body, problem], { deliver }) => {
  const onMessage = vi.fn();

  const result = await deliver({ schema: z.object({ id: z.string() }), onMessage }, { body });

  expect(result).toMatchObject({ outcome: "deadLettered", attempts: 1, deadLetterReason: "InvalidPayload" });
  expect(result.error.message).toMatch(problem);
  expect(onMessage).not.toHaveBeenCalled();
});

test.for([
  [
    "a PermanentError",
    () => Promise.reject(new PermanentError("no")),
    { outcome: "deadLettered", attempts: 1, deadLetterReason: "PermanentError" },
  ],
  ["a RetryAfterError", () => Promise.reject(new RetryAfterError("3d")), { outcome: "deadLettered", attempts: 5 }],
  ["complete()", (caller) => caller.complete(), { outcome: "completed", attempts: 1 }],
  ["defer()", (caller) => caller.defer(), { outcome: "deferred", attempts: 1 }],
  [
    "deadLetter()",
    (caller) => caller.deadLetter({ deadLetterReason: "Fraud" }),
    { outcome: "deadLettered", deadLetterReason: "Fraud" },
  ],
  [
    "abandon()",
    (caller) => caller.abandon(),
    { outcome: "deadLettered", attempts: 10, deadLetterReason: "MaxDeliveryCountExceeded" },
  ],
])("follows %s to the end", async ([, act, expected], { deliver }) => {
  expect(await deliver({ onMessage: (_, caller) => act(caller) }, { body: 1 })).toMatchObject(expected);
});

test("a list is one batch, whose wait is skipped", async ({ bus, deliver }) => {
  const batches = [];
  const trigger = triggerOn(
    bus,
    { ...QUEUE, batch: { wait: "3m" }, timeout: "1m" },
    {
      schema: z.number(),
      onBatch(messages, { fail, attempt }) {
        batches.push(messages.map(({ body }) => body));
        if (attempt === 1) fail(messages[1], new Error("once"));
      },
    },
  );

  const results = await deliver(trigger, [{ body: 1 }, { body: 2 }, { body: "x" }, { body: 3 }]);

  expect(batches).toEqual([[1, 2, 3], [2]]);
  expect(results.map(({ outcome, attempts }) => `${outcome} ${attempts}`)).toEqual([
    "completed 1",
    "completed 2",
    "deadLettered 1",
    "completed 1",
  ]);
});

test.for([
  ["a rate limit", { rateLimit: { limit: 1, per: "2m" } }],
  ["an open circuit breaker", { circuitBreaker: { sampleSize: 1, probeInterval: "2m" } }],
])("the wait for %s is skipped", async ([, limits], { bus, deliver }) => {
  let calls = 0;
  const onMessage = () => (++calls < 3 ? Promise.reject(new Error("down")) : undefined);

  const result = await deliver(triggerOn(bus, { ...QUEUE, ...limits }, { onMessage }), { body: 1 });

  expect(result).toMatchObject({ outcome: "completed", attempts: 3 });
});

test("one message's retries use up no other's timeout", async ({ bus, deliver }) => {
  let finishSlow;
  const slow = new Promise((resolve) => (finishSlow = resolve));
  const trigger = triggerOn(
    bus,
    { ...QUEUE, retry: SLOW, timeout: "1m", maxConcurrency: 2 },
    {
      onMessage: (message, caller) => (message.body.failures ? flaky.onMessage(message, caller) : slow),
    },
  );

  const [patient] = await Promise.all([
    deliver(trigger, { body: {} }),
    deliver(trigger, { body: { failures: 2 } }).then(finishSlow),
  ]);

  expect(patient).toMatchObject({ outcome: "completed", attempts: 1 });
});

test("a message that is not delivered keeps its backoff", async ({ bus, clock, deliver }) => {
  const trigger = triggerOn(bus, { ...QUEUE, retry: { ...SLOW, mode: "reschedule" } }, flaky);
  await deliver(trigger, { body: { failures: 0 } });
  bus.send("orders", { body: { failures: 1 } });
  await bus.waitFor("orders", { scheduled: 1, locked: 0 });

  await deliver(trigger, { body: { failures: 2 } });
  expect(bus.counts("orders").scheduled).toBe(1);

  await clock.advance("1h");
  await bus.waitFor("orders", NOTHING_LEFT);
});

test("RECEIVE_AND_DELETE completes or fails, with no dead letter", async ({ bus, deliver }) => {
  const trigger = triggerOn(bus, { ...QUEUE, receiveMode: "RECEIVE_AND_DELETE" }, flaky);

  expect(await deliver(trigger, [{ body: { failures: 1 } }, { body: { failures: 0 } }])).toMatchObject([
    { outcome: "failed", attempts: 1 },
    { outcome: "completed", attempts: 1 },
  ]);
});

test("an earlier dead letter with the same id is not taken for this one", async ({ deliver }) => {
  const service = { onMessage: ({ body }) => (body ? undefined : Promise.reject(new PermanentError("no"))) };

  expect((await deliver(service, { messageId: "a", body: false })).outcome).toBe("deadLettered");
  expect((await deliver(service, { messageId: "a", body: true })).outcome).toBe("completed");
});

test("a dead letter that another trigger takes is still reported", async ({ bus, startApp, deliver }) => {
  const orders = triggerOn(bus, QUEUE, flaky);
  const onMessage = vi.fn();
  const deadLetters = triggerOn(
    bus,
    { name: "dead", entityConfig: { queueName: "orders", subQueueType: "deadLetter" } },
    { onMessage },
  );
  await startApp({ triggers: [deadLetters, orders] });

  const result = await deliver(orders, { body: { failures: 9 } });

  expect(result).toMatchObject({ outcome: "deadLettered", deadLetterReason: "MaxAttemptsExceeded" });
  await expect.poll(() => onMessage, { timeout: 30_000 }).toHaveBeenCalledOnce();
  await expect(deliver(deadLetters, { body: 1 })).rejects.toThrow("Nothing can be sent to a dead-letter queue");
});

test("the app's middleware applies", async ({ bus, startApp, deliver }) => {
  const onMessage = vi.fn();
  const trigger = triggerOn(bus, QUEUE, { onMessage });
  await startApp({ triggers: [trigger], middleware: [idempotency({ store: memoryStore() })] });

  await deliver(trigger, { messageId: "a", body: 1 });

  expect((await deliver(trigger, { messageId: "a", body: 1 })).outcome).toBe("completed");
  expect(onMessage).toHaveBeenCalledOnce();
});

describe("on entities of the test's own", () => {
  const rules = [{ name: "paid", filter: { subject: "paid" } }];
  test.override("busOptions", {
    queues: [{ name: "orders", requiresDuplicateDetection: true, maxDeliveryCount: 2 }],
    topics: [{ name: "events", subscriptions: [{ name: "billing", rules }] }],
  });

  test("what a rule leaves out is ignored", async ({ bus, deliver }) => {
    const messages = ["paid", "shipped"].map((subject) => ({ subject, body: {} }));

    expect(await deliver(triggerOn(bus, SUBSCRIPTION, flaky), messages)).toMatchObject([
      { outcome: "completed" },
      { outcome: "ignored", attempts: 0 },
    ]);
  });

  test("a duplicate is ignored", async ({ bus, deliver }) => {
    const trigger = triggerOn(bus, QUEUE, flaky);
    await deliver(trigger, { messageId: "a", body: {} });

    expect(await deliver(trigger, { messageId: "a", body: {} })).toEqual({
      outcome: "ignored",
      attempts: 0,
      history: [],
    });
  });

  test("the broker's own dead-lettering is reported", async ({ bus, deliver }) => {
    expect(await deliver(triggerOn(bus, QUEUE, flaky), { body: { failures: 9 } })).toMatchObject({
      outcome: "deadLettered",
      attempts: 2,
      deadLetterReason: "MaxDeliveryCountExceeded",
    });
  });
});

test.for([
  ["a body in place of a message", flaky, { id: 1 }, "A message needs a body"],
  ["a misspelt field", flaky, { body: 1, sesionId: "s" }, 'Did you mean "sessionId"?'],
  ["one id twice", flaky, [1, 2].map((body) => ({ body, messageId: "a" })), "Deliver the second after the first"],
  ["too many", flaky, Array.from({ length: 1001 }, () => ({ body: 1 })), "at most 1000"],
  ["a name in place of a trigger", "orders", { body: 1 }, "a trigger or a service"],
  [
    "a trigger of another kind",
    { name: "t", kind: "tcp", start() {}, stop() {} },
    { body: 1 },
    "Service Bus or Twilio",
  ],
])("refuses %s", async ([, to, message, problem], { deliver }) => {
  await expect(deliver(to, message)).rejects.toThrow(problem);
});

test("rejects when the app stops, and afterwards", async ({ bus, startApp, deliver }) => {
  const trigger = triggerOn(bus, QUEUE, flaky);
  await trigger.pause();
  const app = await startApp({ triggers: [trigger] });
  const stopped = bus.waitFor("orders", { active: 1 }).then(() => app.stop());

  await expect(deliver(trigger, { body: {} })).rejects.toThrow("stopped before deliver() had an outcome");
  await stopped;
  await expect(deliver(trigger, { body: {} })).rejects.toThrow("is not running");
});
