import { once } from "node:events";
import { setImmediate as nextTurn } from "node:timers/promises";
import { HandlerTimeoutError, movableClock, TransportError } from "triggerline";
import { ConnectionClosedError, type TcpCaller, type TcpConnectionService } from "triggerline/tcp";
import { describe, expect, test } from "vitest";
import { gate } from "../../support/app.js";
import { eventually } from "../../support/polling.js";
import { dial, startTcp } from "./support.js";

const lines = { framing: "lines" } as const;

describe("a connection's callbacks", () => {
  test("are its own, keep their state, and run in order from onConnect to onClose", async () => {
    const calls: string[] = [];
    class Counter implements TcpConnectionService {
      #count = 0;
      async onBytes(data: Buffer) {
        for (let turns = 5 - this.#count; turns > 0; turns--) await nextTurn();
        calls.push(data.toString());
        return `${++this.#count}`;
      }
      onClose() {
        calls.push(`closed after ${this.#count}`);
      }
    }
    const { exchange } = await startTcp(lines, { onConnect: () => nextTurn(new Counter()) });

    expect(await exchange("a\nb\nc\n")).toBe("1\n2\n3\n");
    await eventually(() => calls).toEqual(["a", "b", "c", "closed after 3"]);
    expect(await exchange("d\n")).toBe("1\n");
  });

  test("share one caller, which names both ends", async () => {
    const callers = new Set<TcpCaller>();
    const closed = gate();
    const { port } = await startTcp(
      {},
      {
        onConnect: (caller) => void callers.add(caller),
        onBytes: (_, caller) => callers.add(caller) && caller.close(),
        onClose: (caller) => closed.open(void callers.add(caller)),
      },
    );
    const { socket } = await dial(port);
    const remotePort = socket.localPort;
    socket.write("x");
    await closed.opened;

    const ends = { remoteHost: "127.0.0.1", remotePort, localHost: "127.0.0.1", localPort: port };
    expect([...callers]).toMatchObject([{ ...ends, id: expect.any(String), isOpen: false, attempt: 1 }]);
    await expect([...callers][0].writeBytes("late")).rejects.toThrow(ConnectionClosedError);
    void [...callers][0].writeBytes("late, and not awaited");
  });

  test("send writes before the reply, and handle nothing after close", async () => {
    const seen: string[] = [];
    const { exchange, metric } = await startTcp(lines, {
      async onBytes(data, { writeBytes, writeMessage, close }) {
        seen.push(data.toString());
        await writeBytes(data);
        await writeMessage({ ok: true });
        return seen.length === 2 ? close() : "reply";
      },
    });
    expect(await exchange("a\nb\nc\n")).toBe('a\n{"ok":true}\nreply\nb\n{"ok":true}\n');
    expect(seen).toEqual(["a", "b"]);
    expect(await metric("dropped_messages_total", { reason: "closing" })).toBe(1);
  });
});

describe("a failure", () => {
  test("of a handler goes to onError and the log, and the connection goes on", async () => {
    const { exchange, logged } = await startTcp(lines, {
      onBytes: (data) => (data.toString() === "bad" ? Promise.reject(new Error("private")) : data),
      async onError(error, caller) {
        await caller.writeBytes(`heard of ${error.message.length} letters`);
        throw new Error("onError fails too");
      },
    });
    expect(await exchange("a\nbad\nb\n")).toBe("a\nheard of 7 letters\nb\n");
    const connectionId = expect.any(String);
    expect(logged.filter(({ level }) => /error/i.test(level))).toMatchObject([
      { message: "handler failed", connectionId },
      { message: "onError failed", connectionId },
    ]);
  });

  test.each([
    ["throws", () => Promise.reject(new Error("no entry")), "no entry"],
    ["returns false", () => false, "onConnect returned a boolean"],
    ["returns an error", () => new Error("no entry"), "no entry"],
    ["returns no handler", () => ({}), "it has no onBytes"],
    ["misspells a callback", () => ({ onBytes() {}, onClosed() {} }), 'Did you mean "onClose"?'],
  ])("of an onConnect that %s closes the connection", async (_, onConnect: any, problem) => {
    const errors: string[] = [];
    const { exchange } = await startTcp({}, { onConnect, onError: (error) => errors.push(error.message) });
    expect(await exchange("hello")).toBe("");
    expect(errors).toEqual([expect.stringContaining(problem)]);
  });

  test("to return something that can be sent is reported, and nothing is sent", async () => {
    const errors: string[] = [];
    const onError = (error: Error) => errors.push(error.message);
    const { exchange } = await startTcp({}, { onBytes: (data) => new Set([data]), onError });
    expect(await exchange("x")).toBe("");
    expect(errors).toEqual([expect.stringContaining("Cannot send an instance of Set")]);
  });

  test("by timeout aborts the signal, holds the order, and drops the late reply", async () => {
    const clock = movableClock({ frozen: true });
    const [started, release] = [gate<AbortSignal>(), gate()];
    const calls: unknown[] = [];
    const { exchange } = await startTcp(
      { ...lines, timeout: "1s" },
      {
        async onBytes(data, { signal }) {
          calls.push(data.toString());
          started.open(signal);
          await release.opened;
          return data;
        },
        onError: (error) => calls.push(error),
      },
      { clock },
    );
    const answer = exchange("slow\nnext\n");
    const signal = await started.opened;
    await clock.advance("1s");
    expect(signal.aborted).toBe(true);
    expect(calls).toEqual(["slow", expect.any(HandlerTimeoutError)]);
    release.open();
    expect(await answer).toBe("next\n");
  });

  test("of the connection reaches onError, then onClose", async () => {
    const calls: unknown[] = [];
    const { port } = await startTcp(
      {},
      { onBytes: (data) => data, onError: (error) => calls.push(error), onClose: () => calls.push("closed") },
    );
    const { socket } = await dial(port);
    socket.write("x");
    await once(socket, "data");
    socket.resetAndDestroy();
    await eventually(() => calls).toEqual([expect.any(TransportError), "closed"]);
  });
});

describe("half-close", () => {
  test("by the peer leaves time for every reply, and for that of onEnd", async () => {
    const { exchange } = await startTcp(
      {},
      {
        onConnect() {
          let total = 0;
          return {
            onBytes: async (data) => void (total += await nextTurn(data.length)),
            onEnd: () => nextTurn(`${total}`),
          };
        },
      },
    );
    expect(await exchange(Buffer.alloc(3_000_000))).toBe("3000000");
  });

  test("by the service still lets the peer send", async () => {
    const seen: string[] = [];
    const { port } = await startTcp(lines, {
      onConnect: (caller) => caller.writeBytes("all I have").then(caller.end),
      onBytes: (data) => void seen.push(data.toString()),
      onClose: () => seen.push("closed"),
    });
    const client = await dial(port, { allowHalfOpen: true });
    await once(client.socket, "end");
    client.socket.end("thanks\n");
    expect(await client.closed).toBe("all I have\n");
    await eventually(() => seen).toEqual(["thanks", "closed"]);
  });
});
