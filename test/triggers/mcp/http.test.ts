import { once } from "node:events";
import { readFileSync } from "node:fs";
import { request as secureRequest } from "node:https";
import { connect as dial } from "node:net";
import { text } from "node:stream/consumers";
import { setImmediate as nextTurn } from "node:timers/promises";
import { mcpTool } from "triggerline/mcp";
import { describe, expect, test } from "vitest";
import { gate } from "../../support/app.js";
import { hasOpenssl, makeCertificates } from "../../support/certificates.js";
import { eventually } from "../../support/polling.js";
import { runScript } from "../../support/processes.js";
import { add, connect, failure, open, ping, rpc, send, serve } from "./support.js";

const statusOf = async (...parameters: Parameters<typeof send>) => (await send(...parameters)).status;

describe("hosts and origins", () => {
  test("by default it is on loopback, for loopback names and its own pages only", async () => {
    const { url, trigger, metric, logged } = await serve();

    expect(url).toBe(`http://127.0.0.1:${trigger.port}/mcp`);
    for (const host of ["localhost", `LOCALHOST:${trigger.port}`, "[::1]:80"])
      expect(await statusOf(url, ping, { host, origin: `http://${host}` })).toBe(200);
    for (const host of [
      "other.example",
      "localhost.other.example",
      "127.other.example",
      "x@localhost",
      "localhost:99999",
    ])
      expect(await statusOf(url, ping, { host })).toBe(403);
    for (const origin of ["https://other.example", "http://127.0.0.1:1", "null"])
      expect(await statusOf(url, ping, { origin })).toBe(403);
    expect(await metric("mcp_refusals_total", { reason: "host" })).toBe(5);
    expect(logged.filter(({ message }) => message === "request refused")).toMatchObject([
      { host: "other.example", fix: expect.stringContaining("allowedHosts") },
      { origin: "https://other.example", fix: expect.stringContaining("cors.allowOrigins") },
    ]);
  });

  test("allowedHosts takes the place of the loopback names", async () => {
    const { url } = await serve(undefined, { allowedHosts: ["MCP.example.com"] });

    expect(await statusOf(url, ping, { host: "mcp.example.com", origin: "https://mcp.example.com" })).toBe(200);
    expect(await statusOf(url, ping)).toBe(403);
  });

  test("on every interface it takes any Host, but no page, and warns that it has no auth", async () => {
    const { url, logged } = await serve({ tools: {} }, { host: "0.0.0.0" });

    expect(await statusOf(url, ping, { host: "other.example" })).toBe(200);
    expect(await statusOf(url, ping, { host: "other.example", origin: "http://other.example" })).toBe(403);
    expect(JSON.stringify(logged)).toContain("other machines can call every tool");
  });

  test("cors answers the preflight before auth, and lets the page read a refusal", async () => {
    const origin = "https://app.example.com";
    const cors = {
      allowOrigins: [origin],
      allowMethods: ["GET", "POST"],
      allowHeaders: ["x-tenant"],
      allowCredentials: true,
    };
    const { url } = await serve(undefined, { cors, auth: { basic: { users: [{ username: "ada", password: "pw" }] } } });
    const asking = { "access-control-request-headers": "Content-Type, Mcp-Session-Id, x-other" };

    expect(await send(url, "", { origin, ...asking }, "OPTIONS")).toMatchObject({
      status: 204,
      headers: {
        vary: "origin",
        "access-control-allow-origin": origin,
        "access-control-allow-methods": "GET, POST",
        "access-control-allow-headers": "content-type, mcp-session-id, x-tenant",
        "access-control-allow-credentials": "true",
        "access-control-max-age": "600",
      },
    });
    expect(await send(url, ping, { origin })).toMatchObject({
      status: 401,
      headers: { "access-control-expose-headers": expect.stringMatching(/mcp-session-id.*www-authenticate/) },
    });
    const stranger = await send(url, "", { origin: "https://other.example" }, "OPTIONS");
    expect([stranger.status, stranger.headers["access-control-allow-origin"]]).toEqual([403, undefined]);
  });

  test('cors with "*" lets in any page', async () => {
    const { url } = await serve(undefined, { cors: { allowOrigins: ["*"] } });

    expect(await send(url, ping, { origin: "https://other.example" })).toMatchObject({
      status: 200,
      headers: { "access-control-allow-origin": "*" },
    });
  });
});

describe("limits", () => {
  test.each(["STATEFUL", "STATELESS"] as const)(
    "a %s server refuses what is not MCP, and goes on",
    async (sessionMode) => {
      const { url, logged } = await serve(undefined, { sessionMode, path: "/tools/", maxBodySize: 1000 });
      const large = rpc("ping", { padding: "x".repeat(1000) });

      for (const body of ["", "{", "null", "[]", "[null]", "7", '{"id":1,"method":[]}', Buffer.from([34, 255, 34])])
        expect(await statusOf(url, body), String(body)).toBe(400);
      expect(await statusOf(url, ping, { "content-type": "text/plain" })).toBe(415);
      expect(await statusOf(url, large)).toBe(413);
      expect(await statusOf(url, large, { "transfer-encoding": "chunked" })).toBe(413);
      expect(await statusOf(url, ping, {}, "PUT")).toBe(405);
      expect(await statusOf(`${url}more`, ping)).toBe(404);
      expect(await (await connect(`${url}?from=test`)).ask("add", { a: 1 })).toBe("1");
      expect(logged.filter(({ level }) => /error/i.test(level))).toEqual([]);
    },
  );

  test("a call past maxConcurrency is refused, for as long as a timed-out tool runs on", async () => {
    const release = gate();
    const stuck = mcpTool({ handler: () => release.opened });
    const { url } = await serve({ tools: { stuck } }, { maxConcurrency: 1, timeout: "1ms" });
    const { call } = await connect(url);

    expect(await call("stuck")).toMatchObject(failure("The tool did not finish in time."));
    expect(await call("stuck")).toMatchObject(failure("The server is busy. Try again shortly."));
    release.open();
    expect((await call("stuck")).isError).toBeUndefined();
  });

  test.each([false, true])("a client that does not read is cut (compression: %s)", async (compression) => {
    const chatty = mcpTool({
      async handler(_, { progress, signal }) {
        const noise = Buffer.from(crypto.getRandomValues(new Uint8Array(65_536))).toString("base64");
        for (let step = 1; !signal.aborted; step++) await progress(step, undefined, noise).then(nextTurn);
      },
    });
    const { url, metric } = await serve({ tools: { chatty } }, { maxBufferedBytes: 65_536, compression });

    await open(url, rpc("tools/call", { name: "chatty", _meta: { progressToken: 1 } }), { "accept-encoding": "gzip" });

    await eventually(() => metric("mcp_refusals_total", { reason: "maxBufferedBytes" })).toBe(1);
    await eventually(() => metric("in_flight")).toBe(0);
  });

  test("an answer larger than maxBufferedBytes arrives whole, and one that is left unread idles out", async () => {
    const large = mcpTool({ handler: () => "x".repeat(20_000_000) });
    const patient = await serve({ tools: { large } }, { maxBufferedBytes: 65_536 });
    expect((await send(patient.url, rpc("tools/call", { name: "large" }))).body.length).toBeGreaterThan(20_000_000);

    const { url, app } = await serve({ tools: { large } }, { idleTimeout: "100ms" }, { shutdownTimeout: "10m" });
    const unread = await open(url, rpc("tools/call", { name: "large" }));
    await app.stop();
    await expect(text(unread)).rejects.toThrow("aborted");
  });

  test("a connection idles out, by default after 120 s", async () => {
    const keepAlive = async (listener) =>
      (await send((await serve(undefined, listener)).url, ping, { connection: "keep-alive" })).headers["keep-alive"];
    expect([await keepAlive({}), await keepAlive({ idleTimeout: 0 })]).toEqual(["timeout=120", "timeout=1073741"]);

    const { trigger } = await serve(undefined, { idleTimeout: "50ms" });
    const socket = dial(trigger.port!, "127.0.0.1");
    socket.write("OPTIONS /mcp HTTP/1.1\r\nHost: localhost\r\n\r\n");
    expect(await text(socket)).toContain("204 No Content");
  });
});

test("compression gzips for a client that accepts it, and holds no event back", async () => {
  const heard = gate();
  const work = mcpTool({ handler: (_, { progress }) => progress(1).then(() => heard.opened.then(() => "done")) });
  const { url } = await serve({ tools: { work } }, { compression: true });
  const encodingFor = async (accepted) =>
    (await send(url, ping, { "accept-encoding": accepted })).headers["content-encoding"];

  expect(await (await connect(url)).ask("work", {}, { onprogress: () => heard.open() })).toBe("done");
  expect(await Promise.all(["br, gzip", "gzip;q=0.5", "gzip;q=0", "br"].map(encodingFor))).toEqual([
    "gzip",
    "gzip",
    undefined,
    undefined,
  ]);
});

describe.runIf(hasOpenssl)("TLS", () => {
  test("the official client calls a tool over HTTPS", async () => {
    const { ca, server } = makeCertificates();
    const { url } = await serve({ tools: { add } }, { secureSocket: { key: server } });
    const env = { NODE_EXTRA_CA_CERTS: ca.certFile };

    expect(url).toMatch(/^https:/);
    expect(await runScript(new URL("scripts/call-add.ts", import.meta.url), [url], { env })).toMatchObject({
      stdout: "5\n",
    });
  });

  test("mutual TLS lets in only a client with a certificate", async () => {
    const { ca, server, client } = makeCertificates();
    const { url } = await serve(undefined, { secureSocket: { key: server, mutualSsl: { cert: ca.certFile } } });
    const ask = (identity) =>
      once(secureRequest(url, { method: "OPTIONS", ca: ca.cert, agent: false, ...identity }).end(), "response");

    expect(await ask({ cert: readFileSync(client.certFile), key: readFileSync(client.keyFile) })).toMatchObject([
      { statusCode: 204 },
    ]);
    await expect(ask({})).rejects.toThrow(/certificate|ECONNRESET|hang up/);
  });
});
