import { createSocket } from "node:dgram";
import { once } from "node:events";
import { networkInterfaces } from "node:os";
import type { AppOptions } from "triggerline";
import { type Datagram, type UdpListener, type UdpService, udpTrigger } from "triggerline/udp";
import { onTestFinished } from "vitest";
import { startApp } from "../../support/app.js";
import { operations, readMetric } from "../../support/metrics.js";

export const hasIpv6 = Object.values(networkInterfaces()).some((list) =>
  list?.some(({ address }) => address === "::1"),
);

/** A plain socket on loopback that keeps what it receives. */
export async function peer(host = "127.0.0.1") {
  const socket = createSocket(host.includes(":") ? "udp6" : "udp4");
  onTestFinished(() => void socket.close());
  await once(socket.bind(0, host), "listening");
  const received: string[] = [];
  socket.on("message", (data) => received.push(data.toString()));
  const send = (port: number, data: string | Buffer) =>
    new Promise((resolve) => socket.send(data, port, host, resolve));
  const ask = async (port: number, data: string | Buffer) => {
    const [[answer]] = await Promise.all([once(socket, "message"), send(port, data)]);
    return String(answer);
  };
  return { port: socket.address().port, received, send, ask };
}

export async function startUdp<Body = Buffer | Datagram>(
  listener: Partial<UdpListener>,
  service: UdpService<Body>,
  options: Partial<AppOptions> = {},
) {
  const trigger = udpTrigger({ port: 0, host: "127.0.0.1", ...listener }, service);
  const { app, logged } = await startApp({ triggers: [trigger], operations, ...options });
  const metric = (name: string, labels?: Record<string, string>) => readMetric(logged, name, labels);
  return {
    app,
    logged,
    port: trigger.port!,
    metric,
    dropped: (reason: string) => metric("dropped_messages_total", { reason }),
  };
}
