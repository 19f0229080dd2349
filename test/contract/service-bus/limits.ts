import Long from "long";
import { describe, expect } from "vitest";
import { contract, expectBodies, NO_RENEWAL, receiveOne } from "./harness.js";

const needs = ["standardQuotas" as const];
const kilobytes = (count: number) => "x".repeat(count * 1024);
const tooLarge = { code: "MessageSizeExceeded" };

describe("quotas", () => {
  contract("allow 256 KB in a message or a batch", { needs }, async ({ queue }) => {
    const { send, sender, receiver } = await queue();
    expect((await sender.createMessageBatch()).maxSizeInBytes).toBe(256 * 1024);
    await expect(send(kilobytes(257))).rejects.toMatchObject(tooLarge);
    await expect(sender.sendMessages([{ body: kilobytes(130) }, { body: kilobytes(130) }])).rejects.toMatchObject(
      tooLarge,
    );
    await send(kilobytes(255));
    expect((await receiveOne(receiver)).body).toHaveLength(255 * 1024);
  });

  contract("allow 32 KB in a property and 64 KB in all", { needs }, async ({ queue }) => {
    const { send, receiver } = await queue();
    const sendWith = (...sizes: number[]) =>
      send({
        body: sizes,
        applicationProperties: Object.fromEntries(sizes.map((size, index) => [`p${index}`, kilobytes(size)])),
      });
    await sendWith(31, 31);
    await expect(sendWith(33)).rejects.toThrow(/size|limit|exceed/i);
    await expect(sendWith(22, 22, 22)).rejects.toThrow(/size|limit|exceed/i);
    await expectBodies(receiver, [[31, 31]]);
  });

  contract("allow 128 characters in messageId and sessionId", async ({ queue }) => {
    const { sender, receiver } = await queue();
    await sender.sendMessages({ body: "fits", messageId: "m".repeat(128), sessionId: "s".repeat(128) });
    // The SDK checks an ordinary message itself, and leaves an AMQP one to the broker.
    for (const properties of [{ messageId: "m".repeat(129) }, { groupId: "s".repeat(129) }]) {
      await expect(sender.sendMessages({ body: "long", bodyType: "data", properties })).rejects.toMatchObject({
        name: "ServiceBusError",
        message: expect.stringContaining("128"),
      });
    }
    await expectBodies(receiver, ["fits"]);
  });

  contract("allow 250 messages in a peek", { needs }, async ({ queue }) => {
    const { sender, receiver } = await queue();
    for (let batch = 0; batch < 3; batch++)
      await sender.sendMessages(Array.from({ length: 100 }, (_, body) => ({ body })));
    expect(await receiver.peekMessages(300, { fromSequenceNumber: Long.ZERO })).toHaveLength(250);
  });
});

describe("the broker", () => {
  contract("detaches a link that is unused for ten minutes", { needs: ["movableTime"] }, async ({ queue, pass }) => {
    const { send, sender, receiver } = await queue();
    await send("a");
    // The SDK does not report this detach.
    const link = (sender as any)._sender.link;
    const detached = new Promise((resolve) => link.once("sender_close", () => resolve(link.error)));
    await pass(599);
    await expectBodies(receiver, ["a"]);
    expect(link.isOpen()).toBe(true);
    await pass(1);
    expect(await detached).toMatchObject({ condition: "amqp:link:detach-forced" });
  });

  contract("throttles with ServiceBusy, and asks for a wait of 2 seconds", { needs: ["faults"] }, async (bus) => {
    const { name, send } = await bus.queue();
    bus.faults.throttle({ operation: "send", count: 1 });
    await expect(send("refused")).rejects.toMatchObject({
      code: "ServiceBusy",
      retryable: true,
      message: expect.stringContaining("2 seconds"),
    });
    await send("a");
    await expectBodies(bus.client.createReceiver(name, NO_RENEWAL), ["a"]);
  });
});
