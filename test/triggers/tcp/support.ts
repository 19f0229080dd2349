import { once } from "node:events";
import { connect, type Socket } from "node:net";
import type { AppOptions } from "triggerline";
import { type TcpListener, type TcpService, tcpTrigger } from "triggerline/tcp";
import { onTestFinished } from "vitest";
import { startApp } from "../../support/app.js";
import { operations, readMetric } from "../../support/metrics.js";

/** Keeps what a plain socket receives. */
export function watch(socket: Socket) {
  const chunks: Buffer[] = [];
  socket.on("data", (chunk) => chunks.push(chunk)).on("error", () => undefined);
  onTestFinished(() => void socket.destroy());
  const bytes = () => Buffer.concat(chunks);
  const text = () => bytes().toString();
  /** All that was received, once the socket has closed. */
  const closed = new Promise<string>((resolve) => socket.on("close", () => resolve(text())));
  return { socket, bytes, text, closed };
}

export async function dial(port: number, options: { allowHalfOpen?: boolean; host?: string } = {}) {
  const client = watch(connect({ port, host: "127.0.0.1", noDelay: true, ...options }));
  await once(client.socket, "connect");
  return client;
}

export async function startTcp<Body = Buffer>(
  listener: Partial<TcpListener>,
  service: TcpService<Body>,
  options: Partial<AppOptions> = {},
) {
  const trigger = tcpTrigger({ port: 0, host: "127.0.0.1", ...listener }, service);
  const { app, logged } = await startApp({ triggers: [trigger], operations, ...options });
  const port = trigger.port!;
  /** Sends the data, half-closes, and gives the whole answer. */
  const exchange = async (data: string | Buffer) => {
    const client = await dial(port);
    client.socket.end(data);
    return client.closed;
  };
  const metric = (name: string, labels?: Record<string, string>) => readMetric(logged, name, labels);
  return { app, logged, port, exchange, metric };
}
