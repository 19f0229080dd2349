import { once } from "node:events";
import type { AddressInfo } from "node:net";
import { deflateRawSync, constants } from "node:zlib";
import { connectWebSocket } from "triggerline/websocket";
import { expect, onTestFinished, test } from "vitest";
import { WebSocketServer } from "ws";
import { gate } from "../../support/app.js";
import { eventually, plateau } from "../../support/polling.js";
import { dial, startWebSocket } from "./support.js";

const MIB = 1024 * 1024;
const COUNT = 50;

/**
 * Messages of 1 MiB that are 1 KiB each on the wire, so that one read takes them all. A ping follows each, and its
 * pong shows that the other end has unpacked that far.
 */
function burst(from: "client" | "server") {
  const payload = deflateRawSync(Buffer.alloc(MIB), { finishFlush: constants.Z_SYNC_FLUSH }).subarray(0, -4);
  const [masked, mask] = from === "client" ? [0x80, [0, 0, 0, 0]] : [0, []];
  const header = [0xc2, masked | 126, payload.length >> 8, payload.length & 0xff, ...mask];
  const frames = Buffer.from([...header, ...payload, 0x89, masked, ...mask]);
  return Buffer.alloc(COUNT * frames.length, frames);
}

test.each(["stays", "leaves"])("the server unpacks no faster than it handles, for a peer that %s", async (peer) => {
  const [slow, closed] = [gate(), gate<number>()];
  let [handled, unpacked] = [0, 0];
  const { url } = await startWebSocket(
    {},
    {
      async onBinaryMessage(data) {
        await slow.opened;
        if (data.length === MIB) handled++;
      },
      onClose: () => closed.open(handled),
    },
  );
  const { ws } = await dial(url);
  ws.on("pong", () => unpacked++);
  (ws as any)._socket.write(burst("client"));
  expect(await plateau(() => unpacked)).toBeLessThan(4);
  if (peer === "leaves") ws.terminate();
  else ws.close();
  slow.open();
  expect(await closed.opened).toBe(COUNT);
});

test.each(["reads", "closes"])("the client unpacks no faster than it is read, and then %s", async (then) => {
  const server = new WebSocketServer({ port: 0, host: "127.0.0.1", perMessageDeflate: true });
  onTestFinished(() => server.close());
  await once(server, "listening");
  const accepted = once(server, "connection");
  const client = await connectWebSocket(`ws://127.0.0.1:${(server.address() as AddressInfo).port}`);
  const [ws, { socket }] = await accepted;
  let unpacked = 0;
  ws.on("pong", () => unpacked++);
  socket.write(burst("server"));
  expect(await plateau(() => unpacked)).toBeLessThan(4);
  if (then === "reads") {
    for (let read = 0; read < COUNT; read++) expect((await client.readBinaryMessage()).length).toBe(MIB);
    await eventually(() => unpacked).toBe(COUNT);
  }
  await client.close();
  expect((await client.closed).statusCode).toBe(1000);
});
