import { once } from "node:events";
import { type AddressInfo, createServer } from "node:net";
import { InvalidPayloadError, OptionsError, TransportError } from "triggerline";
import {
  ConnectionClosedError,
  connectWebSocket,
  UpgradeError,
  type WebSocketClientOptions,
} from "triggerline/websocket";
import { describe, expect, onTestFinished, test } from "vitest";
import { type WebSocket, WebSocketServer } from "ws";
import { z } from "zod";
import { hasOpenssl, makeCertificates } from "../../support/certificates.js";
import { eventually, plateau } from "../../support/polling.js";
import { echo, startWebSocket } from "./support.js";

/** Our client, and the other end of its connection on a bare `ws` server. */
async function pair(options?: WebSocketClientOptions) {
  const server = new WebSocketServer({ port: 0, host: "127.0.0.1" });
  await once(server, "listening");
  const [client, [peer, request]] = await Promise.all([
    connectWebSocket(`ws://127.0.0.1:${(server.address() as AddressInfo).port}`, options),
    once(server, "connection"),
  ]);
  onTestFinished(() => {
    peer.terminate();
    server.close();
  });
  return { client, peer: peer as WebSocket, request };
}

describe("reading", () => {
  test("gives text, bytes and typed messages in order, and keeps one of the wrong kind", async () => {
    const { client, peer } = await pair();
    const Count = z.object({ n: z.number() });
    for (const message of ["é", Buffer.of(1), '{"n":1}', '{"n":"x"}', "last"]) peer.send(message);
    peer.close(4002, "enough");
    expect(await client.closed).toEqual({ statusCode: 4002, reason: "enough" });

    await expect(client.readBinaryMessage()).rejects.toThrow("The next message is text, not binary");
    expect(await Promise.all([client.readTextMessage(), client.readBinaryMessage()])).toEqual(["é", Buffer.of(1)]);
    expect(await client.readMessage(Count)).toEqual({ n: 1 });
    await expect(client.readMessage(Count)).rejects.toThrow(InvalidPayloadError);
    expect(await client.readMessage()).toBe("last");
    await expect(client.readMessage()).rejects.toThrow('The connection closed with 4002: "enough"');
    await expect(client.writeTextMessage("late")).rejects.toThrow(ConnectionClosedError);
  });

  test.each([
    [1000, undefined],
    [1011, ConnectionClosedError],
  ])("by iteration stops at a close with %i", async (code, failure) => {
    const { client, peer } = await pair();
    peer.send("a");
    peer.close(code);
    const messages: unknown[] = [];
    const reading = (async () => {
      for await (const message of client) messages.push(message);
    })();
    expect(await reading.catch((error) => error.constructor)).toBe(failure);
    expect(messages).toEqual(["a"]);
  });

  test("fails at readTimeout, and loses no later message", async () => {
    const { client, peer } = await pair({ readTimeout: "20ms" });
    await expect(client.readMessage()).rejects.toThrow("readTimeout of 20ms");
    peer.send("late");
    peer.close();
    await client.closed;
    expect(await client.readMessage()).toBe("late");
  });

  test("holds back a server that is ahead, and can still close", async () => {
    const { client, peer } = await pair();
    let sent = 0;
    void (async () => {
      for (; peer.readyState === peer.OPEN; sent++)
        await new Promise((resolve) => peer.send(Buffer.alloc(500_000, sent), resolve));
    })();
    const held = await plateau(() => sent);
    expect(held).toBeLessThan(100);
    for (let i = 0; i < held + 10; i++) expect((await client.readBinaryMessage())[0]).toBe(i);
    await client.close();
    expect(client.isOpen).toBe(false);
  });

  test("names the limit that a message passed", async () => {
    const { client, peer } = await pair({ maxMessageSize: 4 });
    peer.send("12345");
    await expect(client.readMessage()).rejects.toThrow("larger than maxMessageSize, 4 bytes");
  });
});

test("writes, headers and the close frame reach the server", async () => {
  const { client, peer, request } = await pair({ customHeaders: { "x-team": "7" }, subProtocols: ["v1"] });
  const received: unknown[] = [];
  peer.on("message", (data: Buffer, isBinary) => received.push(isBinary ? [...data] : data.toString()));
  const closed = once(peer, "close");
  await client.writeTextMessage("a");
  await client.writeBinaryMessage(Uint8Array.of(1));
  await client.writeMessage({ b: 2 });
  await client.close(4000, "bye");
  expect((await closed).map(String)).toEqual(["4000", "bye"]);
  expect([received, request.headers["x-team"], client.subProtocol]).toEqual([["a", [1], '{"b":2}'], "7", "v1"]);
});

test("pings are answered, by default or by the pingPongHandler", async () => {
  const pongs: string[] = [];
  const handler = {
    onPing: (data: Buffer) => `re: ${data.toString()}`,
    onPong: (data: Buffer) => pongs.push(data.toString()),
  };
  for (const [pingPongHandler, expected] of [
    [undefined, "hi"],
    [handler, "re: hi"],
  ] as const) {
    const { client, peer } = await pair({ pingPongHandler });
    peer.ping("hi");
    expect(String(await once(peer, "pong"))).toBe(expected);
    await client.ping("mine");
  }
  await eventually(() => pongs).toEqual(["mine"]);
});

test("a pingPongHandler that throws, and idleTimeout, each close and say why", async () => {
  const failing = await pair({ pingPongHandler: { onPing: () => Promise.reject(new Error("my fault")) } });
  failing.peer.ping();
  await expect(failing.client.readMessage()).rejects.toThrow("closed with 1011: my fault");
  await expect((await pair({ idleTimeout: "20ms" })).client.readMessage()).rejects.toThrow("within idleTimeout");
});

describe("connecting", () => {
  test("reports a refusal by its status, and quotes no secret", async () => {
    const { url, trigger } = await startWebSocket(
      {},
      { onUpgrade: () => Promise.reject(new UpgradeError("No", { status: 401 })) },
    );
    const error = await connectWebSocket(`${url.replace("//", "//me:hunter2@")}?ticket=hunter2`).catch(
      (thrown) => thrown,
    );
    expect(error).toEqual(
      new TransportError(
        `Cannot open a WebSocket to 127.0.0.1:${trigger.port}: the server answered with HTTP status 401.`,
      ),
    );
    for (const bad of ["hunter2", `${url}#hunter2`, "ftp://127.0.0.1/hunter2"])
      await expect(connectWebSocket(bad)).rejects.toThrow(/^Invalid WebSocket URL(?!.*hunter2)/);
    await expect(connectWebSocket(url, { secureSocket: {} })).rejects.toThrow(OptionsError);
    await expect(connectWebSocket(url, { headers: {} } as any)).rejects.toThrow('Did you mean "customHeaders"?');
  });

  test("gives up at handshakeTimeout", async () => {
    const server = createServer((socket) => socket.resume().on("error", () => undefined)).listen(0, "127.0.0.1");
    onTestFinished(() => void server.close());
    await once(server, "listening");
    const url = `ws://127.0.0.1:${(server.address() as AddressInfo).port}`;
    await expect(connectWebSocket(url, { handshakeTimeout: "20ms" })).rejects.toThrow("handshakeTimeout of 20ms");
  });

  test("misses no message that comes with the handshake, and compresses", async () => {
    const long = "x".repeat(50_000);
    const { url } = await startWebSocket({}, { ...echo, onOpen: (caller) => caller.writeTextMessage("welcome") });
    await using client = await connectWebSocket(url);
    await client.writeTextMessage(long);
    expect([await client.readTextMessage(), await client.readTextMessage()]).toEqual(["welcome", long]);
    expect(client.responseHeaders["sec-websocket-extensions"]).toContain("permessage-deflate");
  });

  test.skipIf(!hasOpenssl)("checks the server's certificate, and shows its own", async () => {
    const { ca, server, client } = makeCertificates();
    const { url } = await startWebSocket(
      { secureSocket: { key: server, mutualSsl: { cert: ca.cert } } },
      { onOpen: (caller) => caller.writeMessage([caller.peerCertificate?.subject.CN]) },
    );
    const identity = { key: client };
    await expect(connectWebSocket(url, { secureSocket: identity })).rejects.toThrow(/certificate/);
    await expect(connectWebSocket(url, { secureSocket: { cert: ca.certFile } })).rejects.toThrow(TransportError);
    await using connection = await connectWebSocket(url, { secureSocket: { ...identity, cert: ca.certFile } });
    expect(await connection.readTextMessage()).toBe('["client"]');
  });
});
