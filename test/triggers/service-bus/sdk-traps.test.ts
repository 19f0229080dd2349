import { once } from "node:events";
import { setImmediate as nextTurn } from "node:timers/promises";
import { PermanentError } from "triggerline";
import { describe, expect, test } from "vitest";
import { contextOf } from "../../../triggers/service-bus/sdk/rhea-connection.js";
import { gate } from "../../support/app.js";
import { eventually, plateau } from "../../support/polling.js";
import { runScript, spawnScript } from "../../support/processes.js";
import {
  completed,
  deadLettersOf,
  EMPTY,
  fail,
  listen,
  QUICK_RETRY,
  range,
  sdkClient,
  seededRandom,
  sendNumbers,
  startBus,
} from "./support.js";

describe("settlements in one tick", () => {
  test("the plain SDK completes a message that was abandoned", async () => {
    const bus = await startBus();
    sendNumbers(bus, 2);
    const receiver = sdkClient(bus).createReceiver("orders");
    const [good, failed] = await receiver.receiveMessages(2);
    await Promise.all([receiver.completeMessage(good!), receiver.abandonMessage(failed!)]);
    expect(bus.totals("orders")).toMatchObject({ completed: 2, abandoned: 0 });
  });

  test("5,000 messages that finish together each end where their handler said", { timeout: 180_000 }, async () => {
    const bus = await startBus();
    const random = seededRandom(7);
    const kinds = ["complete", "throw", "permanent", "deadLetter", "defer", "abandon"];
    const plan = range(5000).map(() => kinds[Math.floor(random() * kinds.length)]);
    const finished: number[] = [];
    let together: Promise<unknown> | undefined;
    sendNumbers(bus, plan.length);
    const { errors } = await listen(
      bus,
      { maxConcurrency: 64, prefetchCount: 64, retry: { delay: "0ms" } },
      {
        async onMessage({ body, deliveryCount }, caller) {
          await (together ??= nextTurn().then(() => (together = undefined)));
          const kind = deliveryCount === 0 ? plan[body] : "complete";
          if (kind === "complete") finished.push(body);
          if (kind === "throw") fail();
          if (kind === "permanent") throw new PermanentError(`why ${body}`);
          if (kind === "deadLetter") await caller.deadLetter({ deadLetterReason: `reason ${body}` });
          if (kind === "defer") await caller.defer({ mine: body });
          if (kind === "abandon") await caller.abandon();
        },
      },
      { log: { level: "error", destinations: [{ write() {} }] } },
    );
    await bus.waitFor("orders", EMPTY, { timeout: "170s" });

    const planned = (...wanted: string[]) => range(plan.length).filter((index) => wanted.includes(plan[index]!));
    expect(finished.toSorted((a, b) => a - b)).toEqual(planned("complete", "throw", "abandon"));
    expect(bus.totals("orders")).toMatchObject({
      completed: finished.length,
      abandoned: planned("throw", "abandon").length,
    });
    expect(
      bus.peek("orders").map((message) => [message.body, message.state, message.applicationProperties["mine"]]),
    ).toEqual(planned("defer").map((index) => [index, "deferred", index]));
    expect(
      deadLettersOf(bus).map((message) => [
        message.body,
        message.deadLetterReason,
        message.deadLetterErrorDescription ?? "",
      ]),
    ).toEqual(
      planned("permanent", "deadLetter").map((index) =>
        plan[index] === "permanent"
          ? [index, "PermanentError", `PermanentError: why ${index}`]
          : [index, `reason ${index}`, ""],
      ),
    );
    expect(errors).toEqual([]);
  });
});

describe("one slow message", () => {
  test("stops the plain SDK 2,048 messages later", async () => {
    const bus = await startBus();
    sendNumbers(bus, 2500);
    const blocked = gate();
    const processMessage = async ({ body }: any) => (body === 0 ? blocked.opened : undefined);
    sdkClient(bus)
      .createReceiver("orders")
      .subscribe({ processMessage, processError: async () => {} }, { maxConcurrentCalls: 64 });
    await completed(bus, 2000);
    expect(await plateau(() => bus.totals("orders").completed)).toBeLessThanOrEqual(2048);
    blocked.open();
    await completed(bus, 2500);
  });

  test.each([0, "auto", 5000] as const)(
    "does not hold up 10,000 later ones, with a prefetch of %s",
    async (prefetchCount) => {
      const bus = await startBus();
      sendNumbers(bus, 10_001);
      const blocked = gate();
      const { errors } = await listen(
        bus,
        { maxConcurrency: 32, prefetchCount },
        { onMessage: ({ body }) => body > 0 || blocked.opened },
      );
      await completed(bus, 10_000);
      blocked.open();
      await completed(bus, 10_001);
      expect(bus.totals("orders").delivered).toBe(10_001);
      await eventually(() => bus.connections().receivers).toBeLessThanOrEqual(prefetchCount === 5000 ? 12 : 2);
      expect(errors).toEqual([]);
    },
  );
});

test("messages that share an id all keep their locks, running or prefetched", async () => {
  const bus = await startBus({ lockDuration: "30s" });
  const blocked = gate();
  let started = 0;
  for (const body of range(5)) bus.send("orders", { body, messageId: "same" });
  await listen(bus, { maxConcurrency: 2, prefetchCount: 3 }, { onMessage: () => ((started += 1), blocked.opened) });
  await eventually(() => started).toBe(2);
  await bus.advance("4m");
  blocked.open();
  await completed(bus, 5);
  expect(bus.totals("orders")).toMatchObject({ delivered: 5, locksLost: 0 });
});

test("a throttled settlement is repeated, which the SDK refuses to do", async () => {
  const bus = await startBus();
  const { errors } = await listen(bus, { amqpRetryOptions: { delay: "1ms" } }, { onMessage() {} });
  bus.faults.throttle({ operation: "settle", count: 1 });
  sendNumbers(bus, 1);
  await eventually(() => bus.advance("1s").then(() => bus.totals("orders").completed)).toBe(1);
  expect(bus.totals("orders").delivered).toBe(1);
  expect(errors).toEqual([]);
});

test("a message that only carries a session id is settled after its link has gone", async () => {
  const bus = await startBus();
  const blocked = gate();
  const { errors } = await listen(bus, { retry: QUICK_RETRY }, { onMessage: () => blocked.opened });
  bus.send("orders", { body: 1, sessionId: "a" });
  await bus.waitFor("orders", { locked: 1 });
  bus.faults.detachLinks();
  await eventually(() => errors.length).toBe(1);
  blocked.open();
  await completed(bus, 1);
  expect(bus.totals("orders").delivered).toBe(1);
});

test("a drain that takes over 200 ms strands no message", async () => {
  const bus = await startBus();
  const { trigger } = await listen(bus, { prefetchCount: 20 }, { onMessage() {} });
  sendNumbers(bus, 1);
  await completed(bus, 1);
  bus.faults.setLatency("800ms");
  sendNumbers(bus, 10);
  await trigger.pause();
  await bus.waitFor("orders", { active: 10, locked: 0 }, { timeout: "10s" });
  bus.faults.clear();
});

test("the process ends at once after a stop, though it was waiting for a session", async () => {
  const bus = await startBus({ requiresSession: true });
  const script = new URL("fixtures/idle-sessions.ts", import.meta.url);
  // The SDK's own timer would keep it alive for a minute.
  expect(await runScript(script, [bus.connectionString], { timeout: 40_000 })).toMatchObject({ code: 0 });
});

test("the process ends at once after a stop, though a renewal was never answered", async () => {
  const bus = await startBus({ lockDuration: "4s" });
  bus.faults.swallowReplies({ operation: "renewLock" });
  bus.send("orders", { body: 1 });
  const worker = spawnScript(new URL("fixtures/renewing.ts", import.meta.url), [bus.connectionString], {
    timeout: 45_000,
  });
  await bus.waitFor("orders", { locked: 1 });
  const lockedUntil = () => bus.peek("orders")[0]!.lockedUntilUtc;
  await eventually(lockedUntil).not.toEqual(lockedUntil());
  worker.stdin!.end();
  expect(await once(worker, "exit")).toEqual([0, null]);
});

test("a connection that drops while links are being authorized is replaced without a minute's wait", async () => {
  const bus = await startBus({ requiresSession: true });
  bus.faults.setLatency("20ms");
  // The waits for sessions are opened as the start ends.
  await listen(bus, { sessions: {}, amqpRetryOptions: { delay: "10ms" } }, { onMessage() {} });
  bus.faults.dropConnections();
  bus.send("orders", { body: 1, sessionId: "a" });
  await completed(bus, 1);
  await eventually(() => bus.connections().receivers).toBe(4);
});

test("Nagle's algorithm is off, also on the connection that follows a fault", async () => {
  const bus = await startBus();
  const client = sdkClient(bus);
  const optionsInUse = () => contextOf(client)!.connection!._connection!.options;
  await listen(bus, { client }, { onMessage() {} });
  const first = optionsInUse();
  bus.faults.dropConnections();
  await eventually(optionsInUse).not.toBe(first);
  expect([first.tcp_no_delay, optionsInUse().tcp_no_delay]).toEqual([true, true]);
});
