import { describe, expect } from "vitest";
import { contract, expectBodies, expectNothingToReceive, fetchDeferred, receive, receiveOne } from "./harness.js";

const KEEP_EXPIRED = { deadLetteringOnMessageExpiration: true };
const brief = { body: "brief", timeToLive: 4000 };
const expired = { body: "brief", deadLetterReason: "TTLExpiredException" };

describe("expiry", () => {
  contract("takes the entity's time to live as default and ceiling", async ({ queue }) => {
    const { send, receiver } = await queue({ defaultMessageTimeToLive: "PT10M" });
    await send("default", { body: "longer", timeToLive: 3_600_000 }, { body: "shorter", timeToLive: 60_000 });
    const lives = (await receive(receiver, 3)).map(
      ({ expiresAtUtc, enqueuedTimeUtc }) => expiresAtUtc!.getTime() - enqueuedTimeUtc!.getTime(),
    );
    expect(lives).toEqual([600_000, 600_000, 60_000]);
  });

  contract("drops a message, unless the entity dead-letters it", async ({ queue, pass }) => {
    const [dropping, keeping] = [await queue(), await queue(KEEP_EXPIRED)];
    for (const { send } of [dropping, keeping]) await send(brief, "lasting");
    await pass(4);
    for (const { receiver } of [dropping, keeping]) expect((await receiveOne(receiver)).body).toBe("lasting");
    expect(await receiveOne(keeping.deadLetters)).toMatchObject(expired);
    await expectBodies(dropping.deadLetters, []);
  });

  contract("spares a locked message, which can be completed but not given back", async ({ queue, pass }) => {
    const { send, receiver, deadLetters } = await queue(KEEP_EXPIRED);
    await send({ ...brief, body: "completed" }, brief);
    const [first, second] = await receive(receiver, 2);
    await pass(4);
    await receiver.completeMessage(first!);
    await receiver.abandonMessage(second!);
    await expectNothingToReceive(receiver);
    await expectBodies(deadLetters, ["brief"]);
  });

  contract("takes a deferred message only when it is fetched", async ({ queue, pass }) => {
    const { send, receiver, deadLetters } = await queue(KEEP_EXPIRED);
    await send(brief);
    const message = await receiveOne(receiver);
    await receiver.deferMessage(message);
    await pass(4);
    await expectBodies(deadLetters, []);
    await expect(fetchDeferred(receiver, message)).rejects.toMatchObject({ code: "MessageNotFound" });
    expect(await receiveOne(deadLetters)).toMatchObject(expired);
  });
});
