import { randomBytes } from "node:crypto";
import { once } from "node:events";
import { movableClock } from "triggerline";
import { describe, expect, test } from "vitest";
import { gate } from "../../support/app.js";
import { eventually, plateau } from "../../support/polling.js";
import { dial, echo, startWebSocket } from "./support.js";

const KIB = 1024;
const block = randomBytes(256 * KIB);
// Far more than the system's buffers hold.
const BLOCKS = 400;
const uncompressed = { perMessageDeflate: false };

test.each([true, false])("a message past maxMessageSize closes with 1009 (compressed: %s)", async (compress) => {
  const failed = gate<Error>();
  const { url } = await startWebSocket({ maxMessageSize: 5000 }, { ...echo, onError: failed.open });
  const client = await dial(url, { perMessageDeflate: compress });
  expect(await client.ask("x".repeat(5000))).toHaveLength(5000);
  client.ws.send("x".repeat(5001));
  expect((await client.closed)[0]).toBe(1009);
  expect((await failed.opened).message).toBe("A message is larger than maxMessageSize, 5000 bytes.");
});

describe("a slow reader", () => {
  test.each([true, false])(
    "is cut from a broadcast, and the others miss nothing (compressed: %s)",
    async (compress) => {
      const failed = gate<Error>();
      const { url, trigger } = await startWebSocket({ maxBufferedBytes: 1024 * KIB }, { onError: failed.open });
      const [slow, quick] = [await dial(url, { perMessageDeflate: compress }), await dial(url, uncompressed)];
      slow.ws.pause();
      let sent = 0;
      for (; trigger.connections.length === 2 && sent < BLOCKS; sent++) {
        trigger.broadcast(block);
        await once(quick.ws, "message");
      }
      expect(sent).toBeLessThan(BLOCKS);
      expect((await failed.opened).message).toContain("maxBufferedBytes");
      expect(quick.received).toHaveLength(sent);
      expect(trigger.broadcast("still there")).toBe(1);
    },
  );

  test("of replies is no longer read from, and loses nothing", async () => {
    const { ws } = await dial((await startWebSocket({}, echo)).url, uncompressed);
    let [sent, received] = [0, 0];
    ws.removeAllListeners("message")
      .on("message", () => received++)
      .pause();
    void (async () => {
      for (; sent < BLOCKS; sent++) await new Promise((resolve) => ws.send(block, resolve));
    })();
    expect(await plateau(() => sent)).toBeLessThan(BLOCKS * 0.75);
    ws.resume();
    await eventually(() => received).toBe(BLOCKS);
  });

  test("gets all that was written before a close", async () => {
    const { url } = await startWebSocket(
      {},
      {
        onOpen(caller) {
          for (let i = 0; i < 20; i++) void caller.writeBinaryMessage(block);
          return caller.close();
        },
      },
    );
    const client = await dial(url);
    expect(await client.closed).toEqual([1000, ""]);
    expect(client.received).toHaveLength(20);
  });
});

describe("idleTimeout", () => {
  test("closes with 1001, counting from the last message", async () => {
    const clock = movableClock({ frozen: true });
    const client = await dial((await startWebSocket({}, echo, { clock })).url);
    for (const text of ["one", "two"]) {
      await clock.advance("4m");
      expect(await client.ask(text)).toBe(text);
    }
    await clock.advance("5m");
    expect(await client.closed).toEqual([1001, "Idle timeout"]);
  });

  test("calls onIdleTimeout instead, each time", async () => {
    const clock = movableClock({ frozen: true });
    let calls = 0;
    const { url } = await startWebSocket(
      { idleTimeout: "10s" },
      { onIdleTimeout: (caller) => (++calls < 3 ? caller.writeTextMessage("there?") : caller.close(4008)) },
      { clock },
    );
    const client = await dial(url);
    await clock.advance("30s");
    expect(await client.closed).toEqual([4008, ""]);
    expect(client.received).toEqual(["there?", "there?"]);
  });

  test("of 0 never closes", async () => {
    const clock = movableClock({ frozen: true });
    const client = await dial((await startWebSocket({ idleTimeout: 0 }, echo, { clock })).url);
    await clock.advance("30d");
    expect(await client.ask("here")).toBe("here");
  });
});

test("the end of the grace period aborts onOpen, and cuts a peer that does not answer the close", async () => {
  const reasons: string[] = [];
  const { app, url } = await startWebSocket(
    {},
    {
      async onOpen({ signal, request }) {
        if (request.path === "/busy") await once(signal, "abort");
      },
      onClose: ({ statusCode }, { request }) => reasons.push(`${request.path} ${statusCode}`),
    },
    { shutdownTimeout: "200ms" },
  );
  await dial(`${url}busy`);
  (await dial(`${url}deaf`)).ws.pause();
  await app.stop();
  await eventually(() => reasons.toSorted()).toEqual(["/busy 1006", "/deaf 1006"]);
});
