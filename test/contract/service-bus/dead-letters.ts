import { describe, expect } from "vitest";
import { contract, expectBodies, NO_RENEWAL, receiveOne, SHORT_LOCK } from "./harness.js";

describe("dead letters", () => {
  contract("live at $deadletterqueue, with their reason and properties", async ({ queue, client }) => {
    const { name, send, receiver } = await queue();
    await send("a");
    const why = { deadLetterReason: "Bad", deadLetterErrorDescription: "Very bad" };
    await receiver.deadLetterMessage(await receiveOne(receiver), { ...why, checkedBy: "test" });
    const deadLetter = await receiveOne(client.createReceiver(`${name}/$deadletterqueue`, NO_RENEWAL));
    expect(deadLetter).toMatchObject({ body: "a", ...why, applicationProperties: { checkedBy: "test" } });
    await expectBodies(receiver, []);
  });

  contract("of one subscription do not touch another", async ({ topic }) => {
    const { send, subscribe } = await topic();
    const [one, other] = [await subscribe(), await subscribe()];
    await send("a");
    await one.receiver.deadLetterMessage(await receiveOne(one.receiver));
    await expectBodies(one.deadLetters, ["a"]);
    await expectBodies(other.deadLetters, []);
    await expectBodies(other.receiver, ["a"]);
  });

  contract("are made after MaxDeliveryCount abandons or lost locks", async ({ queue, pass }) => {
    const { send, receiver, deadLetters } = await queue({ ...SHORT_LOCK, maxDeliveryCount: 2 });
    await send("a", "b");
    await receiver.abandonMessage(await receiveOne(receiver));
    await receiveOne(receiver);
    await pass(5);
    expect((await receiveOne(receiver)).body).toBe("b");
    expect(await receiveOne(deadLetters)).toMatchObject({ body: "a", deadLetterReason: "MaxDeliveryCountExceeded" });
  });

  contract("never expire", async ({ queue, pass }) => {
    const { send, receiver, deadLetters } = await queue();
    await send({ body: "a", timeToLive: 4000 });
    await receiver.deadLetterMessage(await receiveOne(receiver));
    await pass(5);
    expect((await receiveOne(deadLetters)).body).toBe("a");
  });

  contract("cannot be dead-lettered again", async ({ queue }) => {
    const { send, receiver, deadLetters } = await queue();
    await send("a");
    await receiver.deadLetterMessage(await receiveOne(receiver));
    await expect(deadLetters.deadLetterMessage(await receiveOne(deadLetters))).rejects.toThrow(/dead.?letter/i);
    await expectBodies(deadLetters, ["a"]);
  });

  contract("hold 4,096 characters of reason and of description", async ({ queue }) => {
    const { send, receiver, deadLetters } = await queue();
    await send("fits", "long reason", "long description");
    const deadLetter = async (reason: number, description: number) =>
      receiver.deadLetterMessage(await receiveOne(receiver), {
        deadLetterReason: "r".repeat(reason),
        deadLetterErrorDescription: "d".repeat(description),
      });
    await deadLetter(4096, 4096);
    await expect(deadLetter(4097, 1)).rejects.toThrow(/4096/);
    await expect(deadLetter(1, 4097)).rejects.toThrow(/4096/);
    await expectBodies(deadLetters, ["fits"]);
    expect((await receiveOne(deadLetters)).deadLetterErrorDescription).toHaveLength(4096);
  });
});
