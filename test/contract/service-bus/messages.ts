import { describe, expect } from "vitest";
import { bodies, contract, expectBodies, expectNothingToReceive, receive, receiveOne } from "./harness.js";

describe("messages", () => {
  contract("keep their body, fields and property types", async ({ queue }) => {
    const { send, open } = await queue();
    const fields = {
      body: { text: "héllo 😀", list: [1, null] },
      messageId: "m1",
      correlationId: "c1",
      contentType: "application/json",
      subject: "order",
      to: "billing",
      replyTo: "answers",
      replyToSessionId: "r1",
      applicationProperties: {
        text: "a",
        whole: -7,
        large: 2 ** 40,
        real: 1.5,
        flag: false,
        when: new Date(86_400_000),
      },
    };
    await send(fields, { body: Buffer.from([0, 255]) });
    const [first, second] = await receive(open({ skipConvertingDate: true }), 2);
    expect(first).toMatchObject({ ...fields, state: "active", enqueuedTimeUtc: expect.any(Date) });
    expect(second!.body).toEqual(Buffer.from([0, 255]));
  });

  contract("of a batch come in order, with rising sequence numbers", async ({ queue }) => {
    const { sender, receiver } = await queue();
    await sender.sendMessages(["a", "b", "c"].map((body) => ({ body })));
    const messages = await receive(receiver, 3);
    expect(bodies(messages)).toEqual(["a", "b", "c"]);
    expect(messages.map(({ sequenceNumber }) => sequenceNumber!.toNumber())).toEqual([1, 2, 3]);
  });

  contract("are gone once received in receive-and-delete mode", async ({ queue }) => {
    const { send, open, receiver } = await queue();
    await send("a", "b");
    expect((await receiveOne(open({ receiveMode: "receiveAndDelete" }))).body).toBe("a");
    await expectBodies(receiver, ["b"]);
  });

  contract("can be peeked in turn, locked or not, with no effect", async ({ queue }) => {
    const { send, receiver } = await queue();
    await send("a", "b", "c");
    await receiveOne(receiver);
    expect(bodies(await receiver.peekMessages(2))).toEqual(["a", "b"]);
    expect(bodies(await receiver.peekMessages(2))).toEqual(["c"]);
    expect(await receiveOne(receiver)).toMatchObject({ body: "b", deliveryCount: 0 });
  });

  contract("do not go to a receiver whose credit was drained", async ({ queue }) => {
    const { send, open, receiver } = await queue();
    await expectNothingToReceive(receiver);
    await send("a");
    expect(await receiveOne(open())).toMatchObject({ body: "a", deliveryCount: 0 });
  });

  contract("cannot be sent to or received from an entity that does not exist", async ({ client }) => {
    const notFound = { code: "MessagingEntityNotFound" };
    await expect(client.createSender("contract-none").sendMessages({ body: "a" })).rejects.toMatchObject(notFound);
    await expect(receiveOne(client.createReceiver("contract-none"))).rejects.toMatchObject(notFound);
  });

  contract("cannot be sent to a disabled entity", { needs: ["azureAdmin"] }, async ({ queue }) => {
    const { send } = await queue({ status: "SendDisabled" });
    await expect(send("a")).rejects.toMatchObject({ code: "MessagingEntityDisabled" });
  });

  contract("are counted by state in the admin API", { needs: ["azureAdmin"] }, async ({ queue, admin }) => {
    const { name, send, sender, receiver } = await queue();
    await send("a", "b", "c");
    await sender.scheduleMessages({ body: "d" }, new Date(Date.now() + 600_000));
    await receiver.deadLetterMessage(await receiveOne(receiver));
    await expect
      .poll(() => admin.getQueueRuntimeProperties(name), { timeout: 20_000 })
      .toMatchObject({
        activeMessageCount: 2,
        scheduledMessageCount: 1,
        deadLetterMessageCount: 1,
        totalMessageCount: 4,
      });
  });
});
