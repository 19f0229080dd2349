import { once } from "node:events";
import { type AddressInfo, connect } from "node:net";
import { pipeline } from "node:stream";
import { inspect } from "node:util";
import type { ServiceBusEmulator } from "triggerline/emulators";
import { expect, onTestFinished, test } from "vitest";
import { createWebSocketStream, WebSocket, WebSocketServer } from "ws";
import { completed, fail, listen, sendNumbers, startBus } from "./support.js";

const token = "a-token-for-the-emulator";

/** With a credential the SDK insists on TLS, unless it is given a WebSocket of one's own. This one ends at the emulator. */
async function listenerFor(bus: ServiceBusEmulator, getToken: () => string) {
  const bridge = new WebSocketServer({ port: 0, host: "127.0.0.1" });
  onTestFinished(() => bridge.close());
  bridge.on("connection", (socket) => {
    const stream = createWebSocketStream(socket);
    pipeline(stream, connect(bus.port, bus.host), stream, () => socket.terminate());
  });
  await once(bridge, "listening");
  class Bridged extends WebSocket {
    constructor() {
      super(`ws://127.0.0.1:${(bridge.address() as AddressInfo).port}`);
    }
  }
  return {
    fullyQualifiedNamespace: "127.0.0.1",
    credential: { getToken: async () => ({ token: getToken(), expiresOnTimestamp: Date.now() + 3_600_000 }) },
    clientOptions: { webSocketOptions: { webSocket: Bridged as any } },
  };
}

test("a trigger connects by namespace and credential, over WebSockets", async () => {
  const bus = await startBus({}, { tokens: [{ token }] });
  const { errors, app } = await listen(bus, await listenerFor(bus, () => token), { onMessage() {} });
  sendNumbers(bus, 3);
  await completed(bus, 3);
  await app.stop();
  expect(errors).toEqual([]);
});

test.each([
  ["a wrong token", () => "not-the-token", /unauthorized/],
  ["a credential that throws", () => fail("login failed for client_secret=planted-secret"), /login failed/],
])("%s fails the start, and no secret is quoted", async (_name, getToken, reason) => {
  const bus = await startBus({}, { tokens: [{ token }] });
  const error = await listen(bus, await listenerFor(bus, getToken), { onMessage() {} }).catch((thrown) => thrown);
  expect(error.message).toMatch(reason);
  expect(inspect(error, { depth: 9 })).not.toMatch(/planted-secret|not-the-token/);
});
