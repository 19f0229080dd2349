import { describe, expect } from "vitest";
import {
  contract,
  expectBodies,
  expectNothingToReceive,
  NO_RENEWAL,
  receive,
  receiveOne,
  SHORT_LOCK,
} from "./harness.js";

const lockLost = { code: "MessageLockLost" };

describe("locks", () => {
  contract("last a minute by default, for ten deliveries", { needs: ["azureAdmin"] }, async ({ queue, admin }) => {
    const { name, send, receiver } = await queue();
    expect(await admin.getQueue(name)).toMatchObject({ lockDuration: "PT1M", maxDeliveryCount: 10 });
    await send("a");
    const { lockedUntilUtc, enqueuedTimeUtc } = await receiveOne(receiver);
    expect(lockedUntilUtc!.getTime() - enqueuedTimeUtc!.getTime()).toBeCloseTo(60_000, -4);
  });

  contract("last five minutes at most", async ({ queue }) => {
    await queue({ lockDuration: "PT5M" });
    await expect(queue({ lockDuration: "PT5M1S" })).rejects.toMatchObject({ statusCode: 400 });
  });

  contract("hide a message from other receivers until it is completed", async ({ queue }) => {
    const { send, open, receiver } = await queue();
    await send("a");
    const message = await receiveOne(receiver);
    await expectNothingToReceive(open());
    await receiver.completeMessage(message);
    await expectBodies(receiver, []);
  });

  contract("can be renewed past their first end", async ({ queue, pass }) => {
    const { send, receiver } = await queue({ lockDuration: "PT10S" });
    await send("a");
    const message = await receiveOne(receiver);
    const firstEnd = message.lockedUntilUtc!.getTime();
    await pass(6);
    expect((await receiver.renewMessageLock(message)).getTime()).toBeGreaterThan(firstEnd);
    await pass(6);
    await receiver.completeMessage(message);
  });

  contract("that have run out can be neither renewed nor settled", async ({ queue, pass }) => {
    const { send, receiver } = await queue(SHORT_LOCK);
    await send("a");
    const message = await receiveOne(receiver);
    await pass(5);
    await expect(receiver.renewMessageLock(message)).rejects.toMatchObject(lockLost);
    await expect(receiver.completeMessage(message)).rejects.toMatchObject(lockLost);
    await expectBodies(receiver, ["a"]);
  });

  contract("outlive their link, and can be renewed and settled without it", async ({ queue }) => {
    const { send, open, receiver } = await queue();
    await send("a", "b");
    const first = open();
    const [a, b] = await receive(first, 2);
    await first.close();
    await expectNothingToReceive(receiver);
    await receiver.renewMessageLock(a!);
    await receiver.completeMessage(a!);
    await receiver.abandonMessage(b!);
    expect(await receiveOne(receiver)).toMatchObject({ body: "b", deliveryCount: 1 });
    await expectBodies(receiver, ["b"]);
  });

  for (const locksOnDisconnect of ["keep", "release"] as const) {
    const name = `of a lost connection lose no message, on a broker that would ${locksOnDisconnect} them`;
    contract(name, { needs: ["faults"], locksOnDisconnect }, async ({ queue, faults, newClient, pass }) => {
      const { name, send, receiver } = await queue();
      await send("a");
      await receiveOne(receiver);
      faults.dropConnections();
      const other = newClient().createReceiver(name, NO_RENEWAL);
      if (locksOnDisconnect === "keep") {
        await expectNothingToReceive(other);
        await pass(60);
      }
      expect((await receiveOne(other)).body).toBe("a");
    });
  }
});
