import { inspect } from "node:util";
import { idempotency, PermanentError } from "triggerline";
import { expect, test } from "vitest";
import { operations, readMetric } from "../../support/metrics.js";
import { eventually } from "../../support/polling.js";
import { recordSpans } from "../../support/tracing.js";
import { completed, deadLettersOf, fail, listen, QUICK_RETRY, sendNumbers, startBus } from "./support.js";

const traceId = "0af7651916cd43dd8448eb211c80319c";

test.each([
  ["hold", "traceparent"],
  ["reschedule", "Diagnostic-Id"],
] as const)("the producer's trace goes on through a retry by %s, from %s", async (mode, property) => {
  const spans = recordSpans();
  const bus = await startBus();
  const { logged } = await listen(
    bus,
    { retry: { ...QUICK_RETRY, mode } },
    { onMessage: (_, { attempt }) => attempt === 2 || fail() },
  );
  bus.send("orders", {
    body: 1,
    messageId: "a",
    applicationProperties: { [property]: `00-${traceId}-b7ad6b7169203331-01` },
  });
  await eventually(() => spans().length).toBe(2);
  for (const span of spans()) {
    expect(span).toMatchObject({
      name: "process orders",
      parentSpanContext: { traceId, spanId: "b7ad6b7169203331" },
      attributes: { "messaging.system": "servicebus", "messaging.message.id": "a" },
    });
  }
  expect(logged.find((entry) => entry.level === "WARN")).toMatchObject({ traceId, eventId: "a", trigger: "orders" });
});

test("metrics give the age of messages, those held, and dead letters by a bounded reason", async () => {
  const bus = await startBus();
  sendNumbers(bus, 3);
  bus.send("orders", { body: Buffer.from("{") });
  await bus.advance("100s");
  const { logged } = await listen(
    bus,
    { retry: { delay: "1m" } },
    {
      onMessage({ body }, caller) {
        if (body === 0) throw new PermanentError("no");
        return body === 1 ? caller.deadLetter({ deadLetterReason: "customer 4711" }) : fail();
      },
    },
    { operations },
  );
  await eventually(() => readMetric(logged, "dead_letters_total")).toBe(3);
  for (const reason of ["PermanentError", "DeadLetteredByHandler", "InvalidPayload"])
    expect(await readMetric(logged, "dead_letters_total", { reason })).toBe(1);
  expect(await readMetric(logged, "held_messages")).toBe(1);
  expect(await readMetric(logged, "event_age_seconds_sum")).toBeGreaterThanOrEqual(300);
});

test("idempotency skips a second copy of a message, and never one with another id", async () => {
  const bus = await startBus();
  const seen: unknown[] = [];
  await listen(
    bus,
    { maxConcurrency: 3 },
    { middleware: [idempotency()], onMessage: ({ messageId }) => seen.push(messageId) },
  );
  bus.send(
    "orders",
    ["a", "a", "b"].map((messageId) => ({ body: 1, messageId })),
  );
  await completed(bus, 3);
  expect(seen).toEqual(["a", "b"]);
});

test("a key that a handler quotes reaches no log, property or dead letter", async () => {
  const key = "planted-service-bus-key";
  const bus = await startBus({}, { keys: [{ name: "owner", key }] });
  const { logged, errors } = await listen(
    bus,
    { retry: { ...QUICK_RETRY, maxAttempts: 2 } },
    {
      onMessage: ({ body }, caller) =>
        body
          ? caller.deadLetter({ deadLetterReason: key, deadLetterErrorDescription: key })
          : fail(`cannot use ${bus.connectionString}`),
    },
  );
  sendNumbers(bus, 2);
  await bus.waitFor("orders", { deadLettered: 2 });
  await bus.faults.goDown();
  await eventually(() => errors.length).toBeGreaterThan(1);
  const everything = inspect([logged, errors, deadLettersOf(bus)], { depth: 12 });
  expect(everything).toContain("cannot use ***");
  expect(everything).not.toContain(key);
});
