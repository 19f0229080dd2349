// Echo servers. Each function starts one, and gives its port.
import { once } from "node:events";
import { type AddressInfo, createServer } from "node:net";
import type { Trigger } from "triggerline";
import { WebSocketServer } from "ws";

const ADDRESS = { port: 0, host: "127.0.0.1" };

async function run(trigger: Trigger & { readonly port: number | undefined }): Promise<number> {
  const { createApp } = await import("triggerline");
  await createApp({ triggers: [trigger], log: { level: "WARN" } }).start();
  return trigger.port!;
}

export async function triggerForTcp(): Promise<number> {
  const { tcpTrigger } = await import("triggerline/tcp");
  return run(tcpTrigger(ADDRESS, { onBytes: (bytes) => bytes }));
}

export async function triggerForWebSocket(): Promise<number> {
  const { webSocketTrigger } = await import("triggerline/websocket");
  return run(webSocketTrigger(ADDRESS, { onMessage: (message) => message }));
}

export async function bareTcp(): Promise<number> {
  const server = createServer({ noDelay: true }, (socket) => socket.on("data", (bytes) => socket.write(bytes)));
  await once(server.listen(ADDRESS), "listening");
  return (server.address() as AddressInfo).port;
}

export async function bareWebSocket(): Promise<number> {
  const server = new WebSocketServer(ADDRESS);
  server.on("connection", (socket) => socket.on("message", (data, binary) => socket.send(data, { binary })));
  await once(server, "listening");
  return (server.address() as AddressInfo).port;
}
