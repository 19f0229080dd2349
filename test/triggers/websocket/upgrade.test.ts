import { movableClock } from "triggerline";
import { UpgradeError, type WebSocketConnectionService, webSocketTrigger } from "triggerline/websocket";
import { describe, expect, test } from "vitest";
import { gate, startApp } from "../../support/app.js";
import { eventually } from "../../support/polling.js";
import { freePort } from "../../support/resources.js";
import { dial, echo, refusal, startWebSocket } from "./support.js";

describe("onUpgrade", () => {
  test("sees the request, adds headers, and returns the connection's own service", async () => {
    class Room implements WebSocketConnectionService {
      constructor(readonly label: string) {}
      onTextMessage(text: string) {
        return `${this.label}: ${text}`;
      }
    }
    const { url } = await startWebSocket(
      { path: "/rooms" },
      {
        async onUpgrade({ path, query, headers, remoteHost }, { addHeader }) {
          addHeader("set-cookie", "seen=1");
          return new Room([path, query.get("as"), String(headers["x-team"]), remoteHost].join(" "));
        },
        onOpen: (caller) => caller.writeTextMessage(`welcome to ${caller.request.path}`),
      },
    );
    const client = await dial(`${url}/blue?as=a%20b`, { headers: { "x-team": "7" } });
    client.ws.send("hi");
    await eventually(() => client.received).toEqual(["welcome to /rooms/blue", "/rooms/blue a b 7 127.0.0.1: hi"]);
    expect(client.headers["set-cookie"]).toEqual(["seen=1"]);
    expect(await refusal(`${url}s`)).toMatchObject({ status: 404 });
  });

  test("refuses with an UpgradeError, as plain text", async () => {
    const error = new UpgradeError("<b>Sign in</b>", { status: 401, headers: { "www-authenticate": "Bearer" } });
    const { url } = await startWebSocket(
      {},
      { onUpgrade: ({ path }) => (path === "/" ? Promise.reject(error) : (new UpgradeError("No") as any)) },
    );
    expect(await refusal(url)).toMatchObject({
      status: 401,
      body: "<b>Sign in</b>",
      headers: { "www-authenticate": "Bearer", "content-type": "text/plain; charset=utf-8" },
    });
    expect(await refusal(`${url}returned`)).toMatchObject({ status: 403, body: "No" });
  });

  test.each([
    ["throws", () => Promise.reject(new Error("private detail")), "private detail"],
    ["returns false", () => false, "onUpgrade returned a boolean"],
    ["returns null", () => null, "onUpgrade returned null"],
    ["returns a schema", () => ({ schema: {}, onMessage() {} }), "Set it beside onUpgrade"],
    ["adds a line break", (_, { addHeader }) => addHeader("x-a", "b\r\nx-c: d"), "Invalid character"],
    ["refuses with a line break", () => new UpgradeError("", { headers: { a: "b\nc" } }), "Invalid character"],
  ])("that %s gives a bare 500, and logs neither query nor headers", async (_, onUpgrade: any, problem) => {
    const { url, logged } = await startWebSocket({}, { onUpgrade });
    const response = await refusal(`${url}?ticket=hunter2`, { headers: { cookie: "id=hunter2" } });
    expect(response).toMatchObject({ status: 500, body: "Internal Server Error" });
    expect(JSON.stringify(logged)).toContain(problem);
    expect(JSON.stringify(logged)).not.toContain("hunter2");
  });

  test("is given up on after 30 seconds, or at a stop", async () => {
    const clock = movableClock({ frozen: true });
    const signals: AbortSignal[] = [];
    const { app, url } = await startWebSocket(
      {},
      { onUpgrade: (_, { signal }) => (signals.push(signal), gate().opened) },
      { clock },
    );
    const late = refusal(url);
    await eventually(() => signals.length).toBe(1);
    await clock.advance("30s");
    expect(await late).toMatchObject({ status: 500 });

    const interrupted = refusal(url);
    await eventually(() => signals.length).toBe(2);
    await app.stop();
    expect(await interrupted).toMatchObject({ status: 503 });
    expect(signals.map(({ aborted }) => aborted)).toEqual([true, true]);
  });
});

describe("a page's origin", () => {
  test("must be the server's own by default", async () => {
    const { url, trigger, logged } = await startWebSocket({}, echo);
    await dial(url, { origin: `http://127.0.0.1:${trigger.port}` });
    await dial(url, { origin: "https://app.example.com", headers: { host: "App.example.com:443" } });
    for (const origin of ["https://other.example", "http://127.0.0.1:1", "null", "nonsense"])
      expect(await refusal(url, { origin })).toMatchObject({ status: 403 });
    expect(await refusal(url, { origin: "https://other.example", protocolVersion: 8 })).toMatchObject({ status: 403 });
    expect(logged.filter(({ reason }) => reason === "origin")).toMatchObject([
      { fix: expect.stringContaining("allowedOrigins") },
    ]);
  });

  test("must be listed where there is a list", async () => {
    const { url } = await startWebSocket({ allowedOrigins: ["https://App.example.com:443/"] }, echo);
    await dial(url, { origin: "https://app.example.com" });
    await dial(url);
    for (const origin of ["http://app.example.com", "https://app.example.com.other.example"])
      expect(await refusal(url, { origin })).toMatchObject({ status: 403 });
    await dial((await startWebSocket({ allowedOrigins: ["*"] }, echo)).url, { origin: "https://other.example" });
  });
});

test("the subprotocol is the listener's best that the client offers", async () => {
  const { url } = await startWebSocket(
    { subProtocols: ["v2", "v1"] },
    { onMessage: (_, caller) => `${caller.subProtocol}` },
  );
  expect(await (await dial(url, { protocols: ["v1", "v2", "v3"] })).ask("")).toBe("v2");
  expect(await (await dial(url)).ask("")).toBe("undefined");
  expect(await refusal(url, { protocols: ["v3"] })).toMatchObject({
    status: 400,
    body: expect.stringContaining("v2, v1"),
  });
});

test("compression is on unless it is turned off", async () => {
  const long = "é".repeat(100_000);
  for (const enabled of [undefined, false]) {
    const client = await dial((await startWebSocket({ webSocketCompressionEnabled: enabled }, echo)).url);
    expect(client.ws.extensions).toBe(enabled === false ? "" : "permessage-deflate");
    expect(await client.ask(long)).toBe(long);
  }
});

test("requests past maxConnections get 503, until one leaves", async () => {
  const { url, metric } = await startWebSocket({ maxConnections: 1 }, echo);
  const first = await dial(url);
  expect(await refusal(url)).toMatchObject({ status: 503 });
  first.ws.close();
  await eventually(() => metric("connections")).toBe(0);
  expect(await (await dial(url)).ask("in")).toBe("in");
});

test("two triggers and the health routes share a port", async () => {
  const where = { port: await freePort(), host: "127.0.0.1" };
  const triggers = ["/a", "/b"].map((path) => webSocketTrigger({ ...where, path }, { onMessage: () => path }));
  await startApp({ triggers, operations: where });
  for (const path of ["/a", "/b"]) expect(await (await dial(`ws://127.0.0.1:${where.port}${path}`)).ask("")).toBe(path);
  expect((await fetch(`http://127.0.0.1:${where.port}/health/ready`)).status).toBe(200);
  expect((await fetch(`http://127.0.0.1:${where.port}/a`)).status).toBe(426);
});
