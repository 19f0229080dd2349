import { setImmediate as nextTurn } from "node:timers/promises";
import { PermanentError } from "triggerline";
import { expect, test } from "vitest";
import { gate } from "../../support/app.js";
import { eventually } from "../../support/polling.js";
import {
  aborted,
  completed,
  deadLettersOf,
  EMPTY,
  fail,
  listen,
  QUICK_RETRY,
  range,
  seededRandom,
  startBus,
} from "./support.js";

const startSessionBus = (queue = {}, options = {}) => startBus({ requiresSession: true, ...queue }, options);
const inSession = (sessionId: string, ...bodies: unknown[]) => bodies.map((body) => ({ body, sessionId }));

test(
  "50 sessions of 100 messages keep their order through failures and revoked locks, with no overlap",
  { timeout: 180_000 },
  async () => {
    const bus = await startSessionBus({ maxDeliveryCount: 100 });
    const random = seededRandom(11);
    const ids = range(50).map((index) => `s${index}`);
    for (const body of range(100))
      bus.send(
        "orders",
        ids.map((sessionId) => ({ body, sessionId })),
      );
    const calls = new Map(ids.map((id) => [id, [] as { body: number; succeeded: boolean }[]]));
    const running = new Set<string>();
    let overlaps = 0;
    let mostRunning = 0;
    let revoked = 0;
    const sessions = { maxConcurrentSessions: 16, idleTimeout: "200ms" } as const;
    await listen(
      bus,
      { sessions, retry: { ...QUICK_RETRY, maxAttempts: 20 } },
      {
        async onMessage({ body, sessionId }) {
          if (running.has(sessionId!)) overlaps += 1;
          mostRunning = Math.max(mostRunning, running.add(sessionId!).size);
          const succeeded = random() >= 0.1;
          calls.get(sessionId!)!.push({ body, succeeded });
          if (random() < 0.02)
            revoked += bus.faults.revokeLocks("orders", {
              sessionId: [...running][Math.floor(random() * running.size)],
            });
          await (random() < 0.05 ? new Promise((resolve) => setTimeout(resolve, 20)) : nextTurn());
          running.delete(sessionId!);
          if (!succeeded) fail();
        },
      },
    );
    await bus.waitFor("orders", EMPTY, { timeout: "170s" });

    expect(bus.totals("orders")).toMatchObject({ completed: 5000, deadLettered: 0 });
    expect(overlaps).toBe(0);
    expect(revoked).toBeGreaterThan(50);
    expect(mostRunning).toBeGreaterThan(1);
    expect(mostRunning).toBeLessThanOrEqual(16);
    for (const history of calls.values()) {
      const bodies = history.map((call) => call.body);
      expect(bodies).toEqual(bodies.toSorted((a, b) => a - b));
      // The last call for each message is one that succeeded.
      expect(
        history.filter((call, index) => call.succeeded && bodies[index + 1] !== call.body).map((call) => call.body),
      ).toEqual(range(100));
    }
  },
);

test("retries wait in place, past MaxDeliveryCount, and a dead letter lets the session go on", async () => {
  const bus = await startSessionBus({ maxDeliveryCount: 2 });
  const calls: string[] = [];
  bus.send("orders", inSession("a", "flaky", "poison", "last"));
  await listen(
    bus,
    { sessions: {}, retry: QUICK_RETRY },
    {
      onMessage({ body }, { attempt }) {
        calls.push(`${body} ${attempt}`);
        if (body === "flaky" && attempt < 4) fail();
        if (body === "poison") throw new PermanentError("no");
      },
    },
  );
  await completed(bus, 2);
  expect(calls).toEqual(["flaky 1", "flaky 2", "flaky 3", "flaky 4", "poison 1", "last 1"]);
  expect(deadLettersOf(bus)).toMatchObject([{ body: "poison" }]);
});

test("a session in backoff keeps its lock and makes room for another, and its count survives a stop", async () => {
  const bus = await startSessionBus({ lockDuration: "30s" });
  const calls: string[] = [];
  const listener = { sessions: { maxConcurrentSessions: 1 }, retry: { delay: "1h" } } as const;
  const { app } = await listen(bus, listener, {
    onMessage: ({ body }, { attempt }) => calls.push(`${body} ${attempt}`) > 1 || fail(),
  });
  bus.send("orders", [...inSession("a", "a1", "a2"), ...inSession("b", "b1")]);
  await completed(bus, 1);
  await bus.advance("10m");
  expect(bus.totals("orders").locksLost).toBe(0);
  await app.stop();
  await app.start();
  await completed(bus, 3);
  expect(calls).toEqual(["a1 1", "b1 1", "a1 2", "a2 1"]);
});

test.each(["a timeout", "a lost lock"])(
  "after %s, the session waits for the handler that still runs",
  async (cause) => {
    const bus = await startSessionBus();
    const blocked = gate();
    const events: string[] = [];
    await listen(
      bus,
      { sessions: {}, timeout: "1m", retry: QUICK_RETRY },
      {
        async onMessage({ body }, { signal }) {
          if (events.push(`start ${body}`) > 1) return;
          await aborted(signal).catch(() => events.push("aborted"));
          await blocked.opened;
          events.push("end");
          fail();
        },
      },
    );
    bus.send("orders", inSession("a", 1, 2));
    await eventually(() => events).toEqual(["start 1"]);
    if (cause === "a lost lock") bus.faults.revokeLocks("orders");
    await bus.advance("2m");
    // Another session's turn shows that there has been time to start too early.
    bus.send("orders", inSession("b", "other"));
    await completed(bus, 1);
    blocked.open();
    await completed(bus, 3);
    expect(events).toEqual(["start 1", "aborted", "start other", "end", "start 1", "start 2"]);
  },
);

test("session state is kept for each session, also between runs of it", async () => {
  const bus = await startSessionBus();
  const seen: unknown[] = [];
  await listen(
    bus,
    { sessions: { maxConcurrentSessions: 1, idleTimeout: "10ms" } },
    {
      async onMessage({ body }, { getSessionState, setSessionState }) {
        seen.push(await getSessionState());
        await setSessionState(body);
      },
    },
  );
  for (const [index, message] of [
    ...inSession("a", { total: 1 }),
    ...inSession("b", 5),
    ...inSession("a", null, 0),
  ].entries()) {
    bus.send("orders", message);
    await completed(bus, index + 1);
  }
  expect(seen).toEqual([undefined, undefined, { total: 1 }, undefined]);
});

test("deferred messages come back within their session, open or not", async () => {
  const bus = await startSessionBus();
  const deferred: bigint[] = [];
  const calls: string[] = [];
  const { trigger, app } = await listen(
    bus,
    { sessions: {} },
    {
      async onMessage({ body, state, sessionId }, caller): Promise<void> {
        calls.push(`${body} ${state}`);
        if (body === "recall") await trigger.receiveDeferred(deferred[0]!, { sessionId });
        else if (body !== "last" && state === "active") deferred.push(await caller.defer());
      },
    },
  );
  bus.send("orders", inSession("a", "x", "y", "recall", "last"));
  await completed(bus, 3);
  await app.stop();
  await app.start();
  await expect(trigger.receiveDeferred(deferred[1]!)).rejects.toThrow(/sessionId/);
  await trigger.receiveDeferred(deferred[1]!, { sessionId: "a" });
  await completed(bus, 4);
  expect(calls).toEqual(["x active", "y active", "recall active", "x deferred", "last active", "y deferred"]);
});

test("an idle entity raises no errors and leaks no links", async () => {
  const bus = await startSessionBus();
  const { errors, logged, app } = await listen(bus, { sessions: { maxConcurrentSessions: 100 } }, { onMessage() {} });
  for (let minute = 0; minute < 12; minute += 1) {
    await eventually(() => bus.connections().receivers).toBe(4);
    await bus.advance("61s");
  }
  bus.send("orders", inSession("a", 1));
  await completed(bus, 1);
  await eventually(() => bus.connections().receivers).toBe(4);
  await app.stop();
  expect(errors).toEqual([]);
  expect(logged.filter((entry) => entry.level !== "INFO")).toEqual([]);
});

test("an outage is reported and healed, in order", async () => {
  const bus = await startSessionBus({ lockDuration: "5s" });
  const bodies: number[] = [];
  const { errors, state } = await listen(
    bus,
    { sessions: {}, amqpRetryOptions: { delay: "10ms", maxDelay: "50ms" } },
    {
      onMessage: async ({ body }) => bodies.push(body) === 3 && bus.faults.goDown(),
    },
  );
  bus.send("orders", inSession("a", ...range(5)));
  await eventually(() => errors.filter((error) => error.errorSource === "acceptSession").length).toBeGreaterThan(2);
  expect(state()).toBe("degraded");
  await bus.faults.comeBack();
  await completed(bus, 5);
  expect(bodies).toEqual([0, 1, 2, 2, 3, 4]);
  expect(state()).toBe("running");
});

test("a throttled settlement holds the session's next message back", async () => {
  const bus = await startSessionBus();
  const bodies: number[] = [];
  const { errors } = await listen(bus, { sessions: {} }, { onMessage: ({ body }) => bodies.push(body) });
  bus.faults.throttle({ operation: "settle", count: 1 });
  bus.send("orders", inSession("a", 1, 2));
  await completed(bus, 2);
  expect([bodies, errors]).toEqual([[1, 2], []]);
});

test("pause gives sessions back, and RECEIVE_AND_DELETE loses nothing by it", async () => {
  const bus = await startSessionBus();
  const bodies: number[] = [];
  const { trigger } = await listen(
    bus,
    { sessions: {}, receiveMode: "RECEIVE_AND_DELETE" },
    {
      onMessage: async ({ body }): Promise<unknown> => bodies.push(body) === 2 && trigger.pause(),
    },
  );
  bus.send("orders", inSession("a", ...range(5)));
  await bus.waitFor("orders", { active: 3 });
  await eventually(() => bus.connections().receivers).toBe(0);
  trigger.resume();
  await eventually(() => bodies).toEqual(range(5));
});
