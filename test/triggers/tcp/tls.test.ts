import { spawn } from "node:child_process";
import { once } from "node:events";
import { setImmediate as nextTurn } from "node:timers/promises";
import { connect } from "node:tls";
import type { TcpService } from "triggerline/tcp";
import { describe, expect, onTestFinished, test } from "vitest";
import { hasOpenssl, makeCertificates } from "../../support/certificates.js";
import { eventually } from "../../support/polling.js";
import { dial, startTcp, watch } from "./support.js";

const greeter: TcpService = {
  async onBytes(data, caller) {
    await caller.writeBytes(`${data.toString()}, ${String(caller.peerCertificate?.subject.CN ?? "stranger")}`);
    await caller.close();
  },
};

async function sClient(port: number, ...options: string[]) {
  const child = spawn("openssl", [
    "s_client",
    "-connect",
    `127.0.0.1:${port}`,
    "-quiet",
    "-verify_return_error",
    ...options,
  ]);
  onTestFinished(() => void child.kill());
  let output = "";
  child.stdout.on("data", (chunk) => (output += chunk));
  child.stdin.on("error", () => undefined).end("hello\n");
  await once(child, "close");
  return output;
}

describe.skipIf(!hasOpenssl)("TLS", () => {
  test("serves openssl s_client", async () => {
    const { ca, server } = makeCertificates();
    const secureSocket = { key: server, protocol: { name: "TLS", versions: ["TLSv1.3"] } } as const;
    const { port } = await startTcp({ framing: "lines", secureSocket }, greeter);
    expect(await sClient(port, "-CAfile", ca.certFile)).toBe("hello, stranger\n");
    expect(await sClient(port, "-CAfile", ca.certFile, "-tls1_2")).toBe("");
  });

  test("with a ca admits only the clients that it signed, and shows who they are", async () => {
    const { ca, server, client } = makeCertificates();
    const outsider = makeCertificates().client;
    const secureSocket = { key: server, mutualSsl: { cert: ca.cert } };
    const { port, metric } = await startTcp({ framing: "lines", secureSocket }, greeter);
    const trust = ["-CAfile", ca.certFile];

    expect(await sClient(port, ...trust, "-cert", client.certFile, "-key", client.keyFile)).toBe("hello, client\n");
    expect(await sClient(port, ...trust, "-cert", outsider.certFile, "-key", outsider.keyFile)).toBe("");
    expect(await sClient(port, ...trust)).toBe("");
    await eventually(() => metric("refused_connections_total", { reason: "tls" })).toBe(2);
  });

  test("keeps half-close", async () => {
    const { ca, server } = makeCertificates();
    const secureSocket = { key: server };
    const { port } = await startTcp(
      { secureSocket },
      { onBytes: (data) => nextTurn(data), onEnd: () => nextTurn(" and bye") },
    );
    const client = watch(connect({ port, host: "127.0.0.1", ca: ca.cert }));
    client.socket.end("hello");
    expect(await client.closed).toBe("hello and bye");
  });

  test("closes a client that sends plain text or stays silent", async () => {
    const { server } = makeCertificates();
    const { port, exchange } = await startTcp({ secureSocket: { key: server, handshakeTimeout: "50ms" } }, greeter);
    expect(await exchange("hello in plain text\n")).not.toContain("hello");
    expect(await (await dial(port)).closed).toBe("");
  });

  test("does not hold a stop for a handshake", async () => {
    const { server } = makeCertificates();
    const { app, port, metric } = await startTcp({ secureSocket: { key: server, handshakeTimeout: "1h" } }, greeter, {
      shutdownTimeout: "1h",
    });
    const client = await dial(port);
    expect(await metric("connections")).toBe(0);
    await app.stop();
    expect(await client.closed).toBe("");
  });
});
