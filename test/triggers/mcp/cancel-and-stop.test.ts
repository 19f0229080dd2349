import { once } from "node:events";
import { text } from "node:stream/consumers";
import { mcpTool } from "triggerline/mcp";
import { expect, test } from "vitest";
import { gate } from "../../support/app.js";
import { eventually } from "../../support/polling.js";
import { add, connect, failure, modern, open, openSession, pairings, ping, rpc, send, serve } from "./support.js";

const stateful = { sessionMode: "STATEFUL" } as const;
const cancel = (requestId: number) => ({ jsonrpc: "2.0", method: "notifications/cancelled", params: { requestId } });

/** A tool that runs until its signal aborts. */
function endlessTool() {
  const started = gate<AbortSignal>();
  const endless = mcpTool({
    async handler(_, { signal, progress }) {
      started.open(signal);
      await once(signal, "abort");
      await progress(1);
      throw signal.reason;
    },
  });
  return { endless, started: started.opened };
}

test.each([pairings[0], pairings[2]])("a client cancels a call, with $label", async (pairing) => {
  const { endless, started } = endlessTool();
  const reported: Error[] = [];
  const service = { tools: { endless, add }, onError: (error: Error) => reported.push(error) };
  const { url, metric } = await serve(service, pairing.listener);
  const { call, ask, errors } = await connect(url, pairing.client);
  const controller = new AbortController();
  const calling = call("endless", {}, { signal: controller.signal, onprogress() {} });
  const signal = await started;

  controller.abort();

  await expect(calling).rejects.toThrow("abort");
  await eventually(() => metric("deliveries_total", { outcome: "abandon" })).toBe(1);
  expect(signal.reason.message).toContain("cancelled");
  expect(await ask("add", { a: 1 })).toBe("1");
  expect([errors, reported]).toEqual([[], []]);
});

test("with no session, a client that goes away cancels its call", async () => {
  const { endless, started } = endlessTool();
  const { url } = await serve({ tools: { endless } });
  const response = await open(url, rpc("tools/call", { name: "endless" }));
  const signal = await started;

  response.destroy();

  await eventually(() => signal.aborted).toBe(true);
});

test("a cancelled call's stream ends unanswered, and only its own session can cancel it", async () => {
  const { endless, started } = endlessTool();
  const { url } = await serve({ tools: { endless } }, stateful);
  const session = await openSession(url);
  const response = await open(url, rpc("tools/call", { name: "endless" }, 7), session);
  const signal = await started;

  await send(url, cancel(7), await openSession(url));
  expect(signal.aborted).toBe(false);
  await send(url, cancel(7), session);

  expect(await text(response)).not.toContain("data:");
  expect(signal.aborted).toBe(true);
});

test("cancelling one call of a batch leaves the others their answers", async () => {
  const { endless, started } = endlessTool();
  const release = gate<string>();
  const { url } = await serve({ tools: { endless, held: mcpTool({ handler: () => release.opened }) } }, stateful);
  const session = await openSession(url);
  const batch = [rpc("tools/call", { name: "endless" }, 1), rpc("tools/call", { name: "held" }, 2)];
  const response = await open(url, batch, session);
  await started;

  await send(url, cancel(1), session);
  release.open("kept");

  expect(await text(response)).toContain("kept");
});

test.each(pairings)("a stop lets a running call answer, and refuses new ones, with $label", async (pairing) => {
  const [started, release] = [gate(), gate<string>()];
  const held = mcpTool({ handler: () => (started.open(), release.opened) });
  const { url, app, logged } = await serve({ tools: { held } }, pairing.listener, { shutdownTimeout: "10m" });
  const answer = (await connect(url, pairing.client)).ask("held");
  await started.opened;

  const stopped = app.stop();
  await eventually(async () => (await send(url, ping)).status).toBe(503);
  release.open("finished");

  expect(await answer).toBe("finished");
  await stopped;
  expect(logged.filter(({ level }) => /warn|error/i.test(level))).toEqual([]);
});

test("a stop does not wait for a subscription", async () => {
  const options = { capabilities: { tools: { listChanged: true } } };
  const { url, app } = await serve({ tools: { add }, options }, {}, { shutdownTimeout: "10m" });
  const { client } = await connect(url, modern);
  const subscription = await client.listen({ toolsListChanged: true });

  await app.stop();

  expect(await subscription.closed).toBe("graceful");
});

test("during a stop, a tool still gets the answer to its question", async () => {
  const confirm = mcpTool({
    async handler(_, { sdk }) {
      const params = { message: "Sure?", requestedSchema: { type: "object", properties: {} } };
      return (await sdk.mcpReq.send({ method: "elicitation/create", params })).action;
    },
  });
  const { url, app } = await serve({ tools: { confirm } }, stateful, { shutdownTimeout: "10m" });
  const { client, ask } = await connect(url, { capabilities: { elicitation: {} } });
  client.setRequestHandler("elicitation/create", async () => {
    void app.stop();
    await eventually(async () => (await send(url, ping)).status).toBe(503);
    return { action: "decline" };
  });

  expect(await ask("confirm")).toBe("decline");
});

test.each(pairings)("a call that a stop interrupts is told so, with $label", async (pairing) => {
  const { endless, started } = endlessTool();
  const { url, app } = await serve({ tools: { endless } }, pairing.listener, { shutdownTimeout: "1s" });
  const result = (await connect(url, pairing.client)).call("endless");
  await started;

  await app.stop();

  expect(await result).toMatchObject(failure("The tool was interrupted."));
});
