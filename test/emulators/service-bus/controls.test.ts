import { movableClock } from "triggerline";
import { startServiceBusEmulator } from "triggerline/emulators";
import { expect, test } from "vitest";
import { NO_RENEWAL, receive, receiveOne, startBus } from "./support.js";

const empty = { active: 0, locked: 0, deferred: 0, scheduled: 0, deadLettered: 0 };

test("what send puts in, the SDK receives with its fields and property types", async () => {
  const { bus, client } = await startBus();
  const fields = { messageId: "m", subject: "s", contentType: "application/json", partitionKey: "p", timeToLive: 9000 };
  const applicationProperties = {
    text: "é",
    int: -3,
    double: 1.5,
    yes: true,
    at: new Date(5),
    bytes: Buffer.from("b"),
  };
  bus.send("orders", { body: { id: 1 }, ...fields, applicationProperties });

  const message = await receiveOne(client.createReceiver("orders", { skipConvertingDate: true }));
  expect(message).toMatchObject({ body: { id: 1 }, ...fields, applicationProperties, deliveryCount: 0 });
  expect(bus.peek("orders")).toMatchObject([{ state: "locked", sequenceNumber: 1n, ...fields, applicationProperties }]);
});

test("peek and counts show each state", async () => {
  const { bus, client } = await startBus();
  const sender = client.createSender("orders");
  await sender.sendMessages(["deadLettered", "deferred", "locked", "active"].map((body) => ({ body })));
  await sender.scheduleMessages({ body: "scheduled" }, new Date(Date.now() + 3_600_000));
  const receiver = client.createReceiver("orders", NO_RENEWAL);
  const [first, second] = await receive(receiver, 3);
  await receiver.deadLetterMessage(first!, { deadLetterReason: "why", deadLetterErrorDescription: "because" });
  await receiver.deferMessage(second!);

  expect(bus.counts("orders")).toEqual({ active: 1, locked: 1, deferred: 1, scheduled: 1, deadLettered: 1 });
  expect(bus.peek("orders").map(({ state, body }) => [state, body])).toEqual(
    ["deferred", "locked", "active", "scheduled"].map((state) => [state, state]),
  );
  expect(bus.peek("orders", { fromSequenceNumber: 3n, limit: 1 })).toMatchObject([{ body: "locked" }]);
  expect(bus.peek("orders", { state: "deadLettered" })).toMatchObject([
    { body: "deadLettered", deadLetterReason: "why", deadLetterErrorDescription: "because" },
  ]);
  expect(bus.totals("orders")).toMatchObject({ enqueued: 4, delivered: 3, deferred: 1, deadLettered: 1 });
});

test("a list with one refused message sends none", async () => {
  const { bus } = await startBus();
  expect(() => bus.send("orders", [{ body: 1 }, { body: Buffer.alloc(300_000) }])).toThrow(/limit is 262144/);
  expect(bus.counts("orders")).toEqual(empty);
});

test("advance runs out locks, brings schedules due and expires messages", async () => {
  const { bus, client } = await startBus({ queues: [{ name: "orders", deadLetteringOnMessageExpiration: true }] });
  bus.send("orders", [
    { body: "locked" },
    { body: "expires", timeToLive: 120_000 },
    { body: "later", scheduledEnqueueTimeUtc: new Date(bus.clock.now() + 86_400_000) },
  ]);
  await receiveOne(client.createReceiver("orders", NO_RENEWAL));

  await bus.advance("1m");
  expect(bus.peek("orders")[0]).toMatchObject({ state: "active", deliveryCount: 1 });
  await bus.advance("1m");
  expect(bus.peek("orders", { state: "deadLettered" })).toMatchObject([{ deadLetterReason: "TTLExpiredException" }]);
  await bus.advance("1d");
  expect(bus.peek("orders").at(-1)).toMatchObject({ body: "later", state: "active", sequenceNumber: 4n });
});

test("a clock that is given moves the emulator", async () => {
  const clock = movableClock({ start: new Date("2030-01-01"), frozen: true });
  const { bus } = await startBus({ clock, queues: [{ name: "orders", autoDeleteOnIdle: "5m" }] });
  bus.send("orders", { body: 1 });
  expect(bus.peek("orders")[0]!.enqueuedTimeUtc).toEqual(new Date("2030-01-01"));
  await clock.advance("5m");
  expect(bus.entities.find("orders")).toBeUndefined();
});

test("waitFor resolves on a change, and a timeout says what it found", async () => {
  const { bus, client } = await startBus();
  const arrival = bus.waitFor("orders", (counts, totals) => counts.active === 1 && totals.enqueued === 1);
  await client.createSender("orders").sendMessages({ body: 1 });
  await arrival;
  await expect(bus.waitFor("orders", { active: 0 }, { timeout: "1ms" })).rejects.toThrow(/within 1ms.*"active":1/);
  await expect(bus.waitFor("orders", { actve: 0 } as never)).rejects.toThrow('Did you mean "active"?');

  const never = expect(bus.waitFor("orders", { active: 2 })).rejects.toThrow("before the emulator stopped");
  await bus.stop();
  await never;
});

test("redrive makes a dead letter a fresh message, past duplicate detection", async () => {
  const { bus, client } = await startBus({
    queues: [{ name: "orders", maxDeliveryCount: 1, requiresDuplicateDetection: true }],
  });
  bus.send("orders", { body: 1, messageId: "m" });
  const receiver = client.createReceiver("orders");
  await receiver.abandonMessage(await receiveOne(receiver));

  bus.redrive("orders", 1n);
  expect(await receiveOne(receiver)).toMatchObject({ messageId: "m", deliveryCount: 0, deadLetterReason: undefined });
  expect(() => bus.redrive("orders", 1n)).toThrow("No dead letter has the sequence number 1");
});

test("reset goes back to the first entities, and clients carry on", async () => {
  const { bus, client } = await startBus({ topics: [{ name: "events", subscriptions: [{ name: "billing" }] }] });
  const sender = client.createSender("orders");
  await sender.sendMessages({ body: "old" });
  bus.entities.createQueue({ name: "extra" });
  bus.entities.updateQueue({ name: "orders", maxDeliveryCount: 2 });
  bus.entities.deleteTopic("events");
  bus.faults.throttle();

  await bus.reset();
  expect(bus.entities.list().map(({ path }) => path)).toEqual(["orders", "events", "events/subscriptions/billing"]);
  expect(bus.entities.getQueue("orders")).toMatchObject({ settings: { maxDeliveryCount: 10 }, counts: empty });
  await sender.sendMessages({ body: "new" });
  expect(bus.peek("orders")).toMatchObject([{ body: "new" }]);
});

test("order holds across many messages that are locked, given back and removed", async () => {
  const { bus, client } = await startBus();
  bus.send(
    "orders",
    Array.from({ length: 1500 }, (_, body) => ({ body })),
  );
  const receiver = client.createReceiver("orders", NO_RENEWAL);
  const messages = await receive(receiver, 1300);
  await Promise.all(messages.filter(({ body }) => body % 3 === 0).map((message) => receiver.completeMessage(message)));
  bus.faults.revokeLocks("orders");

  const left = Array.from({ length: 1500 }, (_, body) => body).filter((body) => body >= 1300 || body % 3 !== 0);
  const again = await receive(client.createReceiver("orders", { receiveMode: "receiveAndDelete" }), left.length);
  expect(again.map(({ body }) => body)).toEqual(left);
  expect(bus.counts("orders")).toEqual(empty);
});

test.each([
  [{ queues: [{ name: "a", lockDuraton: "1s" }] }, 'Did you mean "lockDuration"?'],
  [{ queues: [{ name: "a", lockDuration: "6m" }] }, "must be from 1ms to 5m"],
  [{ queues: [{ name: "a b" }] }, "queues.0.name"],
  [{ queues: [{ name: "a" }], topics: [{ name: "A" }] }, "already exists"],
  [{ queues: [{ name: "a", forwardTo: "b" }] }, "Cannot forward to 'b'"],
])("options that cannot work are refused: %j", async (options, message) => {
  await expect(startServiceBusEmulator(options as never)).rejects.toThrow(message);
});

test("it binds to loopback, names a port that is taken, and suggests the entity that was meant", async () => {
  const { bus } = await startBus();
  expect(bus.host).toBe("127.0.0.1");
  await expect(startServiceBusEmulator({ port: bus.port })).rejects.toThrow("already in use");
  expect(() => bus.counts("ordres")).toThrow("Did you mean 'orders'?");
  expect((await fetch(`${bus.httpUrl}/health`)).status).toBe(200);
});
