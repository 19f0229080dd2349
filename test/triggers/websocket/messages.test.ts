import { once } from "node:events";
import { setImmediate as nextTurn } from "node:timers/promises";
import { InvalidPayloadError, TransportError } from "triggerline";
import { ConnectionClosedError, type WebSocketCaller } from "triggerline/websocket";
import { describe, expect, expectTypeOf, test } from "vitest";
import { z } from "zod";
import { gate } from "../../support/app.js";
import { eventually } from "../../support/polling.js";
import { dial, echo, startWebSocket } from "./support.js";

describe("callbacks", () => {
  test("run one at a time and in order, to the last message before a close", async () => {
    const calls: unknown[] = [];
    const record = async (call: unknown) => {
      for (let turns = calls.length % 3; turns < 3; turns++) await nextTurn();
      calls.push(call);
    };
    const { url } = await startWebSocket(
      {},
      {
        onOpen: () => record("open"),
        onTextMessage: record,
        onBinaryMessage: (data) => record([...data]),
        onClose: record,
      },
    );
    const { ws } = await dial(url);
    const sent = Array.from({ length: 3000 }, (_, i) => (i % 2 ? `é${i}` : [i % 256]));
    for (const message of sent)
      ws.send(typeof message === "string" ? message : Buffer.from(message), { compress: false });
    ws.close(4000, "done");
    await eventually(() => calls.length).toBe(sent.length + 2);
    expect(calls).toEqual(["open", ...sent, { statusCode: 4000, reason: "done" }]);
  });

  test("of one connection do not hold up another's", async () => {
    const release = gate();
    const { url } = await startWebSocket({}, { onTextMessage: (text) => (text === "slow" ? release.opened : text) });
    (await dial(url)).ws.send("slow");
    expect(await (await dial(url)).ask("quick")).toBe("quick");
    release.open();
  });

  test("get messages typed by the schema, and a misfit goes to onError", async () => {
    const { url } = await startWebSocket(
      {},
      {
        schema: z.object({ n: z.number() }),
        onUpgrade: () => ({
          onMessage(message) {
            expectTypeOf(message).toEqualTypeOf<{ n: number }>();
            return { next: message.n + 1 };
          },
        }),
        onError: (error, caller) => error instanceof InvalidPayloadError && caller.writeTextMessage(error.message),
      },
    );
    const { ask } = await dial(url);
    expect(await ask('{"n":1}')).toBe('{"next":2}');
    expect(await ask('{"n":"x"}')).toMatch(/at n: expected number/);
    expect(await ask("{")).toMatch(/Invalid JSON/);
    expect(await ask(Buffer.from('{"n":2}'))).toBe('{"next":3}');
  });

  test("that are missing for a kind of message close the connection with 1003", async () => {
    const client = await dial((await startWebSocket({}, { onTextMessage: (text) => nextTurn(text) })).url);
    client.ws.send("first");
    client.ws.send(Buffer.of(1));
    expect(await client.closed).toEqual([1003, "This service takes no binary messages."]);
    expect(client.received).toEqual(["first"]);
  });

  test("close with 1011 and no detail if onOpen throws", async () => {
    const { url } = await startWebSocket({}, { ...echo, onOpen: () => Promise.reject(new Error("private")) });
    expect(await (await dial(url)).closed).toEqual([1011, ""]);
  });

  test("hear of text that is not UTF-8, and then of the close", async () => {
    const calls: unknown[] = [];
    const record = (call: unknown) => calls.push(call);
    const client = await dial((await startWebSocket({}, { ...echo, onError: record, onClose: record })).url);
    client.ws.send(Buffer.of(0xff), { binary: false });
    expect(await client.closed).toEqual([1007, ""]);
    await eventually(() => calls).toEqual([expect.any(TransportError), { statusCode: 1006, reason: "" }]);
  });
});

describe("the caller", () => {
  test("writes, closes, and lets no later message be handled", async () => {
    const callers: WebSocketCaller[] = [];
    const { url } = await startWebSocket(
      {},
      {
        async onMessage(_, caller) {
          callers.push(caller);
          await caller.writeTextMessage("text");
          await caller.writeBinaryMessage(Uint8Array.of(1));
          await caller.writeMessage([2]);
          await caller.close(4001, "bye");
        },
      },
    );
    const client = await dial(url);
    client.ws.send("one");
    client.ws.send("two");
    expect(await client.closed).toEqual([4001, "bye"]);
    expect(client.received).toEqual(["text", Buffer.of(1), "[2]"]);
    expect(callers).toHaveLength(1);
    await expect(callers[0].writeTextMessage("late")).rejects.toThrow(ConnectionClosedError);
  });

  test("refuses what the protocol cannot carry, and stays open", async () => {
    const { url, trigger } = await startWebSocket({}, echo);
    const { ask } = await dial(url);
    const [caller] = trigger.connections;
    expect(() => caller.close(1006)).toThrow("status code is 1000 to 1003");
    expect(() => caller.close(1000, "é".repeat(62))).toThrow("at most 123 bytes");
    expect(() => caller.ping(Buffer.alloc(126))).toThrow("at most 125");
    expect(() => caller.writeTextMessage({} as any)).toThrow("takes a string");
    expect(() => caller.writeBinaryMessage("" as any)).toThrow("takes a Buffer");
    expect(await ask("still here")).toBe("still here");
  });

  test("broadcasts, as the trigger does, to all or to some", async () => {
    const { app, url, trigger } = await startWebSocket(
      {},
      {
        onOpen: (caller) => caller.broadcast({ joined: caller.request.path }),
        onTextMessage: (text, caller) => void caller.broadcast(text, (other) => other !== caller),
      },
    );
    const [a, b] = [await dial(`${url}a`), await dial(`${url}b`)];
    expect(trigger.broadcast(Buffer.of(7))).toBe(2);
    a.ws.send("from a");
    await eventually(() => b.received).toEqual(['{"joined":"/b"}', Buffer.of(7), "from a"]);
    await app.stop();
    expect(await a.closed).toEqual([1001, "The server is stopping"]);
    expect(a.received).toEqual(['{"joined":"/a"}', '{"joined":"/b"}', Buffer.of(7)]);
    expect([trigger.broadcast("late"), trigger.connections, trigger.url]).toEqual([0, [], undefined]);
  });
});

describe("a ping", () => {
  test.each([
    ["there is no onPing", undefined, "data"],
    ["onPing returns nothing", () => {}, "data"],
    ["onPing returns bytes", () => Buffer.from("other"), "other"],
    ["onPing calls pong", (_, caller: WebSocketCaller) => caller.pong("own"), "own"],
    ["onPing throws", () => Promise.reject(new Error("no")), "data"],
  ])("is answered once when %s", async (_, onPing, pong) => {
    const { ws, ask } = await dial((await startWebSocket({}, { ...echo, onPing })).url);
    const pongs: string[] = [];
    ws.on("pong", (data) => pongs.push(data.toString())).ping("data");
    await ask("after");
    expect(pongs).toEqual([pong]);
  });

  test("from the listener cuts a peer that ignores it, and its pongs reach no callback", async () => {
    const pongs: string[] = [];
    const { url, trigger, metric } = await startWebSocket(
      { pingInterval: "100ms" },
      { onPong: (data) => pongs.push(data.toString()) },
    );
    const [alive, silent] = [await dial(url), await dial(url, { autoPong: false })];
    expect(await silent.closed).toEqual([1006, ""]);
    await once(alive.ws, "ping");
    await trigger.connections[0].ping("mine");
    await eventually(() => pongs).toEqual(["mine"]);
    expect(await metric("cut_connections_total", { reason: "unresponsive" })).toBe(1);
  });
});

test("no broadcast reaches a connection before its onOpen has begun", async () => {
  const { url, trigger } = await startWebSocket({}, { onOpen: (caller) => caller.writeTextMessage("snapshot") });
  const changing = (async () => {
    while (trigger.broadcast("change") === 0) await nextTurn();
  })();
  const client = await dial(url);
  await changing;
  await eventually(() => client.received).toEqual(["snapshot", "change"]);
});
