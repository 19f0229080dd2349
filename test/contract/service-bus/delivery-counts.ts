import { describe, expect } from "vitest";
import { contract, expectNothingToReceive, fetchDeferred, NO_RENEWAL, receiveOne, SHORT_LOCK } from "./harness.js";

describe("the delivery count", () => {
  contract("starts at 0, and rises on abandon, which returns the message to the front", async ({ queue }) => {
    const { send, receiver } = await queue();
    await send("a", "b");
    const first = await receiveOne(receiver);
    expect(first.deliveryCount).toBe(0);
    await receiver.abandonMessage(first, { tried: "once" });
    expect(await receiveOne(receiver)).toMatchObject({
      body: "a",
      deliveryCount: 1,
      applicationProperties: { tried: "once" },
    });
  });

  contract("rises when a lock runs out, which returns the message to the front", async ({ queue, pass }) => {
    const { send, receiver } = await queue(SHORT_LOCK);
    await send("a", "b");
    await receiveOne(receiver);
    await pass(5);
    expect(await receiveOne(receiver)).toMatchObject({ body: "a", deliveryCount: 1 });
  });

  contract("rises when a session's lock runs out", async ({ queue, client, pass }) => {
    const { name, send } = await queue({ ...SHORT_LOCK, requiresSession: true });
    await send({ body: "a", sessionId: "s" }, { body: "b", sessionId: "s" });
    await receiveOne(await client.acceptSession(name, "s", NO_RENEWAL));
    await pass(5);
    const again = await client.acceptSession(name, "s", NO_RENEWAL);
    expect(await receiveOne(again)).toMatchObject({ body: "a", deliveryCount: 1 });
  });

  contract("is 1 on a deferred message that is fetched", async ({ queue }) => {
    const { send, receiver } = await queue();
    await send("a");
    const message = await receiveOne(receiver);
    await receiver.deferMessage(message);
    await expectNothingToReceive(receiver);
    expect(await fetchDeferred(receiver, message)).toMatchObject({ body: "a", deliveryCount: 1, state: "deferred" });
  });

  for (const settle of ["abandonMessage", "deferMessage"] as const) {
    contract(`rises on ${settle} of a deferred message, which stays deferred`, async ({ queue }) => {
      const { send, receiver } = await queue();
      await send("a");
      const message = await receiveOne(receiver);
      await receiver.deferMessage(message);
      await receiver[settle](await fetchDeferred(receiver, message));
      await expectNothingToReceive(receiver);
      const again = await fetchDeferred(receiver, message);
      expect(again.deliveryCount).toBe(2);
      await receiver.completeMessage(again);
      await expect(fetchDeferred(receiver, message)).rejects.toMatchObject({ code: "MessageNotFound" });
    });
  }

  contract("is unchanged by a dead-letter, and by an abandon in the dead-letter queue", async ({ queue }) => {
    const { send, receiver, deadLetters } = await queue();
    await send("a");
    await receiver.abandonMessage(await receiveOne(receiver));
    await receiver.deadLetterMessage(await receiveOne(receiver));
    const deadLetter = await receiveOne(deadLetters);
    expect(deadLetter.deliveryCount).toBe(1);
    await deadLetters.abandonMessage(deadLetter);
    expect((await receiveOne(deadLetters)).deliveryCount).toBe(1);
  });

  contract("is unchanged when a session closes with the message unsettled", async ({ queue, client }) => {
    const { name, send } = await queue({ requiresSession: true });
    await send({ body: "a", sessionId: "s" });
    const session = await client.acceptSession(name, "s", NO_RENEWAL);
    await receiveOne(session);
    await session.close();
    expect((await receiveOne(await client.acceptSession(name, "s", NO_RENEWAL))).deliveryCount).toBe(0);
  });

  contract("is unchanged by AMQP's released outcome", async ({ queue }) => {
    const { send, open, receiver } = await queue();
    await send("a");
    // The SDK has no method for this outcome.
    ((await receiveOne(receiver)) as any).delivery.release();
    expect(await receiveOne(open())).toMatchObject({ body: "a", deliveryCount: 0 });
  });
});
