import { movableClock } from "triggerline";
import { mcpTool, type Session } from "triggerline/mcp";
import { expect, test } from "vitest";
import { z } from "zod";
import { gate } from "../../support/app.js";
import { eventually } from "../../support/polling.js";
import { add, connect, initialize, modern, open, openSession, ping, rpc, send, serve } from "./support.js";

const addToCart = mcpTool({
  session: true,
  schema: z.object({ item: z.string() }),
  handler({ item }, { session }) {
    session.set("cart", [...session.getWithType("cart", z.array(z.string()).default([])), item]);
    return session.get("cart");
  },
});
const tools = { addToCart };

test.each([
  ["AUTO", { add }, false],
  ["AUTO", tools, true],
  ["STATEFUL", { add }, true],
  ["STATELESS", { add }, false],
] as const)("%s, case %#, gives a session or none", async (sessionMode, served, isStateful) => {
  const { url } = await serve({ tools: served }, { sessionMode });

  expect((await connect(url)).transport.sessionId !== undefined).toBe(isStateful);
});

test("each client has a session of its own, until it ends it", async () => {
  const { url, metric } = await serve({ tools });
  const [ada, bob] = await Promise.all([connect(url), connect(url)]);

  await Promise.all([ada.call("addToCart", { item: "tea" }), bob.call("addToCart", { item: "rum" })]);
  expect(await ada.ask("addToCart", { item: "milk" })).toBe('["tea","milk"]');
  expect(await metric("mcp_sessions")).toBe(2);

  const ended = { "mcp-session-id": ada.transport.sessionId! };
  await ada.transport.terminateSession();
  expect(await send(url, ping, ended)).toMatchObject({ status: 404 });
  expect(await bob.ask("addToCart", { item: "lime" })).toBe('["rum","lime"]');
  expect(await metric("mcp_sessions")).toBe(1);
});

test("a session sets, gets, checks and removes values", async () => {
  const given = gate<Session>();
  const { url } = await serve({
    tools: { take: mcpTool({ session: true, handler: (_, c) => given.open(c.session) }) },
  });
  const { call, transport } = await connect(url);
  await call("take");
  const session = await given.opened;

  session.set("__proto__", 1);
  session.set("name", "Ada");
  expect(session.getSessionId()).toBe(transport.sessionId);
  expect([session.get("__proto__"), session.hasKey("name"), session.hasKey("toString")]).toEqual([1, true, false]);
  expect(() => session.getWithType("name", z.number())).toThrow('Invalid session value "name": expected number');
  session.remove("name");
  expect([session.get("name"), session.keys()]).toEqual([undefined, ["__proto__"]]);
  session.clear();
  expect(session.keys()).toEqual([]);
});

test("a client that prefers the 2026 protocol falls back to a session", async () => {
  const { url, logged } = await serve({ tools });
  const { call, ask } = await connect(url, { versionNegotiation: { mode: "auto" } });

  await call("addToCart", { item: "tea" });

  expect(await ask("addToCart", { item: "milk" })).toBe('["tea","milk"]');
  expect(logged.filter(({ level }) => /warn|error/i.test(level))).toEqual([]);
  await expect(connect(url, modern)).rejects.toThrow("2026-07-28");
});

test("a request needs a session that exists, and a failed initialize leaves none", async () => {
  const { url, metric } = await serve({ tools });

  expect(await send(url, ping)).toMatchObject({ status: 400, body: expect.stringContaining("Send initialize") });
  expect(await send(url, ping, { "mcp-session-id": "made-up" })).toMatchObject({ status: 404 });
  expect(await send(url, initialize, { accept: "text/html" })).toMatchObject({ status: 406 });
  expect(await send(url, JSON.stringify(initialize).padEnd(65_537))).toMatchObject({ status: 413 });
  expect(await metric("mcp_sessions")).toBe(0);
});

test("a session expires when it has been idle for sessionTimeout, which frees its place", async () => {
  const clock = movableClock();
  const { url, metric } = await serve({ tools }, { maxSessions: 2 }, { clock });
  const [idle, busy] = [await openSession(url), await openSession(url)];
  expect(await send(url, initialize)).toMatchObject({ status: 503, headers: { "retry-after": "1" } });

  await clock.advance("20m");
  await send(url, ping, busy);
  await clock.advance("20m");

  expect(await send(url, ping, idle)).toMatchObject({ status: 404 });
  expect(await send(url, ping, busy)).toMatchObject({ status: 200 });
  expect(await send(url, initialize)).toMatchObject({ status: 200 });
  expect(await metric("mcp_refusals_total", { reason: "maxSessions" })).toBe(1);
});

test("an open stream or a running tool keeps a session, even once its request is cut", async () => {
  const clock = movableClock();
  const [started, release] = [gate<AbortSignal>(), gate()];
  const slow = mcpTool({ session: true, handler: (_, { signal }) => (started.open(signal), release.opened) });
  const { url, metric } = await serve({ tools: { slow } }, { sessionTimeout: "1m" }, { clock });
  const stream = await open(url, "", await openSession(url), "GET");
  (await open(url, rpc("tools/call", { name: "slow" }), await openSession(url))).destroy();
  const signal = await started.opened;

  await clock.advance("10m");
  expect([await metric("mcp_sessions"), signal.aborted]).toEqual([2, false]);

  stream.destroy();
  release.open();
  await eventually(() => clock.advance("1m").then(() => metric("mcp_sessions"))).toBe(0);
});

test("a client can open its stream again as soon as it has lost it", async () => {
  const { url } = await serve({ tools });
  const session = await openSession(url);

  (await open(url, "", session, "GET")).destroy();

  await eventually(async () => (await open(url, "", session, "GET")).statusCode).toBe(200);
});
