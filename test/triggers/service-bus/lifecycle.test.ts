import { inspect } from "node:util";
import { MessageRetrievalError, serviceBusTrigger } from "triggerline/service-bus";
import { describe, expect, test } from "vitest";
import { gate, startApp } from "../../support/app.js";
import { eventually } from "../../support/polling.js";
import { aborted, completed, listen, ordersListener, sdkClient, sendNumbers, startBus } from "./support.js";

const service = { onMessage() {} };
const keys = [
  { name: "owner", key: "the-right-key" },
  { name: "reader", key: "the-listen-key", rights: ["Listen"] as const },
];

describe.each([undefined, {}])("start, with sessions: %j", (sessions) => {
  const failure = async (change: (bus: any) => object | Promise<object>, requiresSession = !!sessions) => {
    const bus = await startBus({ requiresSession }, { keys });
    const error = await listen(bus, { sessions, ...(await Promise.resolve(change(bus))) }, service).catch(
      (thrown) => thrown,
    );
    expect(error).toBeInstanceOf(MessageRetrievalError);
    await eventually(() => bus.connections().connections).toBe(0);
    return error;
  };

  test("fails on a wrong key, without quoting it", async () => {
    const error = await failure((bus) => ({
      connectionString: bus.connectionString.replace("the-right-key", "the-wrong-key"),
    }));
    expect(error.message).toMatch(/key or credential is unauthorized/);
    expect(inspect(error, { depth: 9 })).not.toContain("the-wrong-key");
  });

  test("fails on a missing queue", async () => {
    const error = await failure(() => ({ entityConfig: { queueName: "odrers" } }));
    expect(error.message).toMatch(/"odrers".*does not exist/);
  });

  test("fails when the entity disagrees about sessions", async () => {
    expect((await failure(() => ({}), !sessions)).message).toContain('Set "sessions" on the listener');
  });

  test("fails when nothing listens", async () => {
    const error = await failure((bus) => bus.faults.goDown().then(() => ({})));
    expect(error.message).toMatch(/Nothing listens/);
  });
});

test("start fails without the Send right that rescheduling needs, and takes no message", async () => {
  const bus = await startBus({}, { keys });
  sendNumbers(bus, 1);
  const listener = { connectionString: bus.connectionStringFor("reader"), retry: { mode: "reschedule" } } as const;
  await expect(listen(bus, listener, service)).rejects.toThrow(/Cannot schedule retries.*Send/);
  expect(bus.totals("orders").delivered).toBe(0);
});

test("the user's own client is used, and left open with no link of ours", async () => {
  const bus = await startBus();
  const client = sdkClient(bus);
  const { app } = await listen(bus, { client }, service);
  sendNumbers(bus, 1);
  await completed(bus, 1);
  await app.stop();
  expect(bus.connections()).toMatchObject({ connections: 1, receivers: 0 });
  await client.createSender("orders").sendMessages({ body: 1 });
});

test("stop lets running handlers settle, and gives back the rest uncounted", async () => {
  const bus = await startBus({ maxDeliveryCount: 1 });
  const blocked = gate();
  const started: number[] = [];
  sendNumbers(bus, 10);
  const { app, errors } = await listen(
    bus,
    { maxConcurrency: 2, prefetchCount: 4 },
    {
      onMessage: ({ body }) => (started.push(body), blocked.opened),
    },
  );
  await bus.waitFor("orders", { locked: 6 });
  const stopped = app.stop();
  await bus.waitFor("orders", { locked: 2, active: 8 });
  blocked.open();
  await stopped;
  expect(started).toEqual([0, 1]);
  expect(bus.counts("orders")).toMatchObject({ active: 8, locked: 0, deadLettered: 0 });
  expect(errors).toEqual([]);
  await eventually(() => bus.connections().connections).toBe(0);

  await app.start();
  await completed(bus, 10);
});

test.each([
  ["heeds its signal", aborted],
  ["never ends", () => new Promise(() => {})],
])("at the deadline, the message of a handler that %s is given back", async (_name, wait) => {
  const bus = await startBus();
  const running = gate<AbortSignal>();
  const onMessage = (_: unknown, { signal }: any) => (running.open(signal), wait(signal));
  const { app } = await listen(bus, {}, { onMessage }, { shutdownTimeout: "1s" });
  sendNumbers(bus, 1);
  const signal = await running.opened;
  await app.stop();
  expect(signal.aborted).toBe(true);
  await bus.waitFor("orders", { active: 1 });
  expect(bus.peek("orders")).toMatchObject([{ deliveryCount: 0, applicationProperties: {} }]);
});

test.each(["is down", "is silent"])("stop returns while the broker %s", async (fault) => {
  const bus = await startBus();
  const blocked = gate();
  sendNumbers(bus, 3);
  const { app } = await listen(
    bus,
    { prefetchCount: 5 },
    { onMessage: () => blocked.opened },
    { shutdownTimeout: "500ms" },
  );
  if (fault === "is down") await bus.faults.goDown();
  else bus.faults.setLatency("10m");
  blocked.open();
  await app.stop();
  expect(app.health().state).toBe("stopped");
  expect(bus.peek("orders")).toHaveLength(3);
});

test("pause gives back what waits and takes no more, even from within a handler", async () => {
  const bus = await startBus();
  const seen: number[] = [];
  const { trigger, state } = await listen(
    bus,
    { prefetchCount: 5 },
    {
      async onMessage({ body }): Promise<void> {
        if (seen.push(body) === 1) await trigger.pause();
      },
    },
  );
  sendNumbers(bus, 4);
  await bus.waitFor("orders", { active: 3, locked: 0 });
  await eventually(() => bus.connections().receivers).toBe(0);
  expect([state(), seen]).toEqual(["paused", [0]]);
  trigger.resume();
  await completed(bus, 4);
  expect([state(), seen]).toEqual(["running", [0, 1, 2, 3]]);
});

test("pausing and resuming without waiting loses and repeats nothing", async () => {
  const bus = await startBus();
  const seen: number[] = [];
  const { trigger, errors } = await listen(
    bus,
    { maxConcurrency: 4, prefetchCount: 30 },
    {
      onMessage({ body }): void {
        if (seen.push(body) % 25 > 0) return;
        void trigger.pause();
        trigger.resume();
      },
    },
  );
  sendNumbers(bus, 500);
  await completed(bus, 500);
  expect([seen.length, new Set(seen).size, errors]).toEqual([500, 500, []]);
});

test("a trigger can start paused", async () => {
  const bus = await startBus();
  sendNumbers(bus, 1);
  const trigger = serviceBusTrigger(ordersListener(bus), service);
  await trigger.pause();
  await startApp({ triggers: [trigger] });
  expect(bus.totals("orders").delivered).toBe(0);
  trigger.resume();
  await completed(bus, 1);
});
