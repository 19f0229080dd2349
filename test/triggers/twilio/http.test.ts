import { createHash } from "node:crypto";
import { once } from "node:events";
import { type AddressInfo, connect } from "node:net";
import express from "express";
import { createApp } from "triggerline";
import { twilioTrigger } from "triggerline/twilio";
import { describe, expect, onTestFinished, test, vi } from "vitest";
import { capturedLog, gate, startApp } from "../../support/app.js";
import { freePort } from "../../support/resources.js";
import { authToken, call, postSigned, publicUrl, send, sign, sms, startTwilio } from "./support.js";

/** Writes the start of a request, and gives the status line that comes back. */
async function statusLineAfter(port: number, text: string) {
  const socket = connect(port, "127.0.0.1");
  socket.write(`POST / HTTP/1.1\r\nHost: a\r\n${text}`);
  const [answer] = await once(socket, "data");
  socket.destroy();
  return String(answer).split("\r\n")[0];
}

describe("its own listener", () => {
  test("serves its two paths, by GET and POST, and nothing else", async () => {
    const { statusOf, port, trigger } = await startTwilio({ path: "/hooks" }, {});
    const paths = ["/hooks", "/hooks/", "/hooks/voice", "/hooks/other", "/hooksx", "/"];
    const statuses = paths.map((path) => statusOf(call("busy"), { path }));
    expect(await Promise.all(statuses)).toEqual([204, 204, 200, 404, 404, 404]);
    expect((await send(port, "/hooks", { method: "PUT" })).status).toBe(405);
    expect(trigger).toMatchObject({ name: "twilio/hooks", url: `http://127.0.0.1:${port}/hooks` });
  });

  test("is shared by triggers that name one port", async () => {
    const port = await freePort();
    const seen: string[] = [];
    const triggers = ["/a", "/b"].map((path) =>
      twilioTrigger({ port, host: "127.0.0.1", path, authToken, publicUrl }, { onAny: () => seen.push(path) }),
    );
    await startApp({ triggers });
    for (const path of ["/b", "/a"]) await postSigned(port, sms("sent"), { path });
    expect(seen).toEqual(["/b", "/a"]);
  });

  test("refuses a body that is too large, whether it says so or not, or has too many fields", async () => {
    const { port, statusOf } = await startTwilio({ maxBodySize: 5000 }, {});
    expect(await statusLineAfter(port, "Content-Length: 5001\r\n\r\n")).toContain("413");
    expect(await statusLineAfter(port, `Transfer-Encoding: chunked\r\n\r\n1389\r\n${"x".repeat(5001)}\r\n`)).toContain(
      "413",
    );
    expect((await send(port, "/", { body: Buffer.alloc(4_000_000) })).status).toBe(413);
    expect((await send(port, "/", { body: "a&".repeat(1001) })).status).toBe(413);
    expect(await statusOf(sms("sent"))).toBe(204);
  });

  test("times a slow body out", async () => {
    const { port } = await startTwilio({ bodyTimeout: "20ms" }, {});
    expect(await statusLineAfter(port, "Content-Length: 10\r\n\r\nabc")).toContain("408");
  });

  test("past 10,000 requests under way, the next is refused", async () => {
    const held = gate();
    const { port, statusOf, logged } = await startTwilio({ verifySignature: false }, { onAny: () => held.opened });
    const socket = connect(port, "127.0.0.1");
    onTestFinished(() => void socket.destroy());
    socket.write("GET /?CallSid=CA1&CallStatus=busy HTTP/1.1\r\nHost: a\r\n\r\n".repeat(10_001));
    await vi.waitFor(() => expect(logged.at(-1)!.problem).toContain("10000 requests are under way"), 30_000);
    expect(await statusOf(sms("sent"))).toBe(503);
    held.open();
    socket.resume();
    await vi.waitFor(async () => expect(await statusOf(sms("sent"))).toBe(204), 30_000);
  });

  test("a sender that hangs up halfway leaves nothing to wait for", async () => {
    const { port, logged } = await startTwilio({ bodyTimeout: "1h" }, {});
    connect(port, "127.0.0.1").end("POST / HTTP/1.1\r\nHost: a\r\nContent-Length: 10\r\n\r\nabc").resume();
    await vi.waitFor(() => expect(logged.at(-1)!.problem).toContain("the connection closed"), 10_000);
  });

  test("a stop answers what is under way, refuses the rest, and the next start remembers", async () => {
    const [held, begun] = [gate(), gate()];
    const onSent = vi.fn(() => (begun.open(), held.opened));
    const { app, statusOf, trigger } = await startTwilio({}, { sms: { onSent } });
    const underWay = statusOf(sms("sent"));
    await begun.opened;
    const stopped = app.stop();
    expect(await statusOf(call("busy"))).toBe(503);
    held.open();
    expect(await underWay).toBe(204);
    await stopped;
    expect(trigger.url).toBeUndefined();
    await app.start();
    expect(await statusOf(sms("sent"))).toBe(204);
    expect(onSent).toHaveBeenCalledOnce();
  });

  test("a handler that a stop interrupts gives 500", async () => {
    const begun = gate();
    const onAny = (_event, { signal }) => (begun.open(), once(signal, "abort").then(() => signal.throwIfAborted()));
    const { app, statusOf } = await startTwilio({}, { onAny }, { shutdownTimeout: "200ms" });
    const underWay = statusOf(sms("sent"));
    await begun.opened;
    await app.stop();
    expect(await underWay).toBe(500);
  });
});

describe("its router", () => {
  async function mount(before: express.RequestHandler[], { at = "/", path = "/" } = {}) {
    const onAny = vi.fn();
    const trigger = twilioTrigger({ authToken, publicUrl, path }, { onAny });
    const site = express().use([...before, (_request, _response, next) => next()]);
    site.use(at, trigger.router).use((_request, response) => void response.send("the site"));
    const server = site.listen(0, "127.0.0.1");
    onTestFinished(() => server.close().closeAllConnections());
    await once(server, "listening");
    const { log, entries } = capturedLog();
    const app = createApp({ triggers: [trigger], log });
    onTestFinished(() => app.stop());
    await app.start();
    return { app, onAny, logged: entries, port: (server.address() as AddressInfo).port };
  }

  function postJson(port: number) {
    const body = '{ "MessageSid": "SM1", "MessageStatus": "sent" }';
    const path = `/?bodySHA256=${createHash("sha256").update(body).digest("hex")}`;
    const headers = { "content-type": "application/json", "x-twilio-signature": sign(publicUrl + path) };
    return send(port, path, { headers, body });
  }

  test.for([
    ["nothing", []],
    ["a form parser", [express.urlencoded()]],
    ["an extended form parser and a JSON parser", [express.urlencoded({ extended: true }), express.json()]],
    ["a JSON parser", [express.json()]],
    ["a raw parser", [express.raw({ type: "*/*" })]],
    ["a text parser", [express.text({ type: "*/*" })]],
  ] as const)("works behind %s", async ([, before]) => {
    const { port, onAny } = await mount([...before]);
    const fields = { ...sms("sent"), Body: "é & ü", Many: ["a", "b"] };
    expect((await postSigned(port, fields)).status).toBe(204);
    expect(onAny.mock.calls[0][0]).toMatchObject(fields);
  });

  test.for([
    { at: "/hooks", path: "/" },
    { at: "/", path: "/hooks" },
    { at: "/hooks", path: "/hooks" },
  ])("mounted at $at with the path $path, it serves /hooks while it runs and passes the rest on", async (where) => {
    const { port, app } = await mount([], where);
    expect((await postSigned(port, sms("sent"), { path: "/hooks?a=1" })).status).toBe(204);
    expect((await postSigned(port, call("ringing"), { path: "/hooks/voice" })).text).toContain("<Response/>");
    expect((await send(port, "/hooks/other")).text).toBe("the site");
    await app.stop();
    expect((await postSigned(port, sms("sent"), { path: "/hooks" })).status).toBe(503);
  });

  const swallow = (request, _response, next) => request.resume().on("end", next);
  const addField = (request, _response, next) => ((request.body.Role = "admin"), next());

  test.for([
    ["swallows the body", [swallow], {}],
    ["nests a field", [express.urlencoded({ extended: true })], { "a[b]": "1" }],
    ["adds a field", [express.urlencoded(), addField], {}],
  ] as const)("refuses, with the remedy, behind middleware that %s", async ([, before, extra]) => {
    const { port, onAny, logged } = await mount([...before]);
    expect((await postSigned(port, { ...sms("sent"), ...extra })).status).toBe(403);
    expect(logged.at(-1)!.remedy).toContain("Mount trigger.router before");
    expect(onAny).not.toHaveBeenCalled();
  });

  test("JSON behind a JSON parser needs its bytes to have been kept", async () => {
    const lost = await mount([express.json()]);
    expect((await postJson(lost.port)).status).toBe(403);
    expect(lost.logged.at(-1)!.remedy).toContain("request.rawBody");
    const kept = await mount([express.json({ verify: (request, _, rawBody) => Object.assign(request, { rawBody }) })]);
    expect((await postJson(kept.port)).status).toBe(204);
  });
});
