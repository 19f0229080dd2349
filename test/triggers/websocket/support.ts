import { once } from "node:events";
import type { IncomingHttpHeaders } from "node:http";
import { text } from "node:stream/consumers";
import type { AppOptions } from "triggerline";
import { type WebSocketListener, type WebSocketService, webSocketTrigger } from "triggerline/websocket";
import { onTestFinished } from "vitest";
import { type ClientOptions, WebSocket } from "ws";
import { startApp } from "../../support/app.js";
import { operations, readMetric } from "../../support/metrics.js";

type DialOptions = ClientOptions & { protocols?: string[] };

/** A `ws` client that keeps what it receives. */
export async function dial(url: string, { protocols, ...options }: DialOptions = {}) {
  const ws = new WebSocket(url, protocols, options);
  onTestFinished(() => ws.terminate());
  const received: (string | Buffer)[] = [];
  let headers!: IncomingHttpHeaders;
  ws.on("upgrade", (response) => (headers = response.headers));
  ws.on("message", (data: Buffer, isBinary) => received.push(isBinary ? data : data.toString()));
  ws.on("error", () => undefined);
  const closed = new Promise<[number, string]>((resolve) =>
    ws.on("close", (code, why) => resolve([code, `${why.toString()}`])),
  );
  await once(ws, "open");
  const ask = async (data: string | Buffer) => {
    ws.send(data);
    await once(ws, "message");
    return received.at(-1);
  };
  return { ws, received, headers, closed, ask };
}

/** The HTTP response to an upgrade request that is refused. */
export async function refusal(url: string, { protocols, ...options }: DialOptions = {}) {
  const ws = new WebSocket(url, protocols, options);
  ws.on("open", () => ws.emit("error", new Error("The request was accepted.")));
  const [, response] = await once(ws, "unexpected-response");
  return { status: response.statusCode, headers: response.headers, body: await text(response) };
}

export async function startWebSocket<Body = string | Buffer>(
  listener: Partial<WebSocketListener>,
  service: WebSocketService<Body>,
  options: Partial<AppOptions> = {},
) {
  const trigger = webSocketTrigger({ port: 0, host: "127.0.0.1", ...listener }, service);
  const { app, logged } = await startApp({ triggers: [trigger], operations, ...options });
  const metric = (name: string, labels?: Record<string, string>) => readMetric(logged, name, labels);
  return { app, logged, trigger, url: trigger.url!, metric };
}

export const echo: WebSocketService = { onMessage: (message) => message };
