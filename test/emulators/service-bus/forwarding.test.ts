import { expect, test } from "vitest";
import { NO_RENEWAL, receive, receiveOne, startBus } from "./support.js";

const DEAD_LETTERS = { subQueueType: "deadLetter", ...NO_RENEWAL } as const;

test("what is locked when forwarding is turned on moves on once its lock ends", async () => {
  const { bus, client } = await startBus({ queues: [{ name: "orders" }, { name: "next" }, { name: "graveyard" }] });
  bus.send("orders", [{ body: "dead" }, { body: "alive" }]);
  const receiver = client.createReceiver("orders", NO_RENEWAL);
  const [first] = await receive(receiver, 2);
  await receiver.deadLetterMessage(first!);
  await receiveOne(client.createReceiver("orders", DEAD_LETTERS));

  bus.entities.updateQueue({ name: "orders", forwardTo: "next", forwardDeadLetteredMessagesTo: "graveyard" });
  expect(bus.connections().receivers).toBe(0);
  await bus.advance("1m");
  expect(bus.peek("next")).toMatchObject([{ body: "alive" }]);
  expect(bus.peek("graveyard")).toMatchObject([{ body: "dead", deadLetterSource: "orders" }]);
  expect(bus.entities.getQueue("orders").sizeInBytes).toBe(0);
});

test("a receiver of a forwarding queue's dead letters outlives a reset", async () => {
  const queues = [{ name: "orders", forwardTo: "next" }, { name: "next", status: "SendDisabled" } as const];
  const { bus, client } = await startBus({ queues });
  bus.send("orders", { body: "refused" });
  await receiveOne(client.createReceiver("orders", DEAD_LETTERS));

  await bus.reset();
  expect(bus.connections().receivers).toBe(1);
});
