import { once } from "node:events";
import { movableClock } from "triggerline";
import { ConnectionClosedError, type TcpCaller } from "triggerline/tcp";
import { describe, expect, test } from "vitest";
import { gate } from "../../support/app.js";
import { eventually, plateau } from "../../support/polling.js";
import { dial, startTcp } from "./support.js";

const MIB = 1024 * 1024;
const block = Buffer.alloc(MIB);
// Far more than the system's buffers hold.
const BLOCKS = 128;
const echo = { onBytes: (data: Buffer) => data };

/** Sends at the pace that the server reads, and counts what comes back without keeping it. */
async function flood(port: number) {
  const { socket } = await dial(port);
  const progress = { sent: 0, received: 0 };
  socket.removeAllListeners("data").pause();
  socket.on("data", (chunk) => (progress.received += chunk.length));
  const send = async () => {
    for (; progress.sent < BLOCKS; progress.sent++) await new Promise((resolve) => socket.write(block, resolve));
  };
  return { socket, progress, send };
}

describe("backpressure", () => {
  test("holds the sender while the handler is behind, and loses nothing", async () => {
    const release = gate();
    let handled = 0;
    const { port } = await startTcp(
      {},
      { onBytes: (data) => release.opened.then(() => void (handled += data.length)) },
    );
    const { progress, send } = await flood(port);
    void send();
    expect(await plateau(() => progress.sent + 1)).toBeLessThan(BLOCKS / 2);
    release.open();
    await eventually(() => handled).toBe(BLOCKS * MIB);
  });

  test.each([
    ["returned", echo],
    ["written and not awaited", { onBytes: (data: Buffer, caller: TcpCaller) => void caller.writeBytes(data) }],
  ])("holds a sender that does not read replies that are %s", async (_, service) => {
    const { port } = await startTcp({}, service);
    const { socket, progress, send } = await flood(port);
    void send();
    expect(await plateau(() => progress.sent + 1)).toBeLessThan(BLOCKS / 2);
    socket.resume();
    await eventually(() => progress.received).toBe(BLOCKS * MIB);
  });

  test("paces awaited writes, and close sends them all first", async () => {
    let written = 0;
    const stream = async (caller: TcpCaller) => {
      for (; written < BLOCKS; written++) await caller.writeBytes(block);
      for (let more = 0; more < 4; more++) void caller.writeBytes(block);
      await caller.close();
    };
    const { port } = await startTcp({}, { onConnect: stream });
    const { socket, progress } = await flood(port);
    expect(await plateau(() => written + 1)).toBeLessThan(BLOCKS / 2);
    await once(socket.resume(), "close");
    expect(progress.received).toBe((BLOCKS + 4) * MIB);
  });

  test.each([MIB, 1])("cuts a peer for which unawaited writes of %i bytes pile up", async (size) => {
    const [connected, failed] = [gate<TcpCaller>(), gate<Error>()];
    const { port, exchange, metric } = await startTcp(
      { maxBufferedBytes: 2 * MIB },
      { ...echo, onConnect: connected.open, onError: failed.open },
    );
    await flood(port);
    const caller = await connected.opened;
    for (let i = 0; i < BLOCKS && caller.isOpen && size === 1; i++) {
      // Fills the system's buffers, which would take too long a byte at a time.
      const taken = await Promise.race([caller.writeBytes(block), plateau(() => 1)]);
      if (taken === 1) break;
    }
    let writes = 0;
    for (; caller.isOpen; writes++) void caller.writeBytes(block.subarray(0, size));

    expect(writes).toBeLessThan(size === 1 ? 100_000 : BLOCKS / 2);
    expect((await failed.opened).message).toContain("maxBufferedBytes");
    expect(await metric("cut_connections_total", { reason: "slowReader" })).toBe(1);
    expect(await exchange("others go on")).toBe("others go on");
  });
});

describe("idleTimeout", () => {
  test("counts from the last traffic, and not while a handler runs", async () => {
    const clock = movableClock({ frozen: true });
    const [started, release] = [gate<TcpCaller>(), gate()];
    const { port } = await startTcp(
      { idleTimeout: 60 },
      { onBytes: (data, caller) => (started.open(caller), release.opened.then(() => data)) },
      { clock },
    );
    const client = await dial(port);
    client.socket.write("slow");
    const caller = await started.opened;
    await clock.advance("150s");
    release.open();
    await eventually(client.text).toBe("slow");
    await clock.advance("59s");
    expect(caller.isOpen).toBe(true);
    await clock.advance("1s");
    expect(await client.closed).toBe("slow");
  });

  test("frees a handler that waits for a peer that never reads", async () => {
    const clock = movableClock({ frozen: true });
    const failed = gate<unknown>();
    let written = 0;
    const stream = async (caller: TcpCaller) => {
      for (; ; written++) await caller.writeBytes(block);
    };
    const { port } = await startTcp(
      {},
      { onConnect: (caller) => stream(caller).catch(failed.open), ...echo },
      { clock },
    );
    await flood(port);
    await plateau(() => written + 1);
    await clock.advance("10m");
    expect(await failed.opened).toBeInstanceOf(ConnectionClosedError);
  });
});

test("connections past maxConnections are closed, until one leaves", async () => {
  const { port, exchange, metric } = await startTcp({ maxConnections: 1 }, echo);
  const first = await dial(port);
  expect(await exchange("second")).toBe("");
  expect(await metric("refused_connections_total", { reason: "maxConnections" })).toBe(1);
  expect(await metric("connections")).toBe(1);
  first.socket.end();
  await eventually(() => exchange("third")).toBe("third");
});

test("a stop handles what was received, and does not wait for a peer that keeps its half open", async () => {
  const [started, release] = [gate(), gate()];
  const { app, port, logged } = await startTcp(
    { framing: "lines" },
    { onBytes: (data) => (started.open(), release.opened.then(() => data)) },
  );
  const client = await dial(port, { allowHalfOpen: true });
  client.socket.write("a\nb\nc\n");
  await started.opened;
  const stopped = app.stop();
  release.open();
  await Promise.all([stopped, once(client.socket, "end")]);
  expect(client.text()).toBe("a\nb\nc\n");
  expect(logged.filter(({ level }) => /warn|error/i.test(level))).toEqual([]);
});
