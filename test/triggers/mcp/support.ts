import { once } from "node:events";
import { type IncomingMessage, request } from "node:http";
import { text } from "node:stream/consumers";
import { Client, type ClientOptions, StreamableHTTPClientTransport } from "@modelcontextprotocol/client";
import type { AppOptions } from "triggerline";
import { type McpAdvancedService, type McpListener, type McpService, mcpTool, mcpTrigger } from "triggerline/mcp";
import { onTestFinished } from "vitest";
import { z } from "zod";
import { startApp } from "../../support/app.js";
import { operations, readMetric } from "../../support/metrics.js";

export const add = mcpTool({
  description: "Adds two numbers.",
  schema: z.object({ a: z.number().describe("The first"), b: z.number().default(0) }),
  handler: ({ a, b }) => a + b,
});

export const modern: ClientOptions = { versionNegotiation: { mode: { pin: "2026-07-28" } } };

/** The three ways in which a client and a server can meet. */
export const pairings = [
  { label: "a session", listener: { sessionMode: "STATEFUL" }, client: {} },
  { label: "no session, 2025 protocol", listener: {}, client: {} },
  { label: "no session, 2026 protocol", listener: {}, client: modern },
] as const;

export async function serve(
  service: McpService | McpAdvancedService = { tools: { add } },
  listener: Partial<McpListener> = {},
  options: Partial<AppOptions> = {},
) {
  const trigger = mcpTrigger({ port: 0, ...listener }, service);
  const { app, logged } = await startApp({ triggers: [trigger], operations, shutdownTimeout: "5s", ...options });
  const metric = (name: string, labels = {}) => readMetric(logged, name, labels);
  return { app, logged, metric, trigger, url: trigger.url! };
}

/** The official client, connected. */
export async function connect(url: string, options: ClientOptions = {}, transportOptions = {}) {
  const client = new Client({ name: "test", version: "1.0.0" }, options);
  const transport = new StreamableHTTPClientTransport(new URL(url), transportOptions);
  const errors: Error[] = [];
  client.onerror = (error) => errors.push(error);
  onTestFinished(() => client.close());
  await client.connect(transport);
  const call = (name: string, args?: Record<string, unknown>, callOptions = {}) =>
    client.callTool({ name, arguments: args }, callOptions);
  const ask = async (...parameters: Parameters<typeof call>) => textOf(await call(...parameters));
  return { client, transport, errors, call, ask };
}

export const authorizedBy = (authorization: string) => ({ requestInit: { headers: { authorization } } });

export const textOf = (result: any): string => result.content.map((item) => item.text).join("");

export const failure = (message: unknown) => ({ isError: true, content: [{ type: "text", text: message }] });

export const rpc = (method: string, params: object = {}, id = 1) => ({ jsonrpc: "2.0", id, method, params });
export const ping = rpc("ping");
export const initialize = rpc("initialize", {
  protocolVersion: "2025-11-25",
  capabilities: {},
  clientInfo: { name: "test", version: "1.0.0" },
});

/** Sends a request with any headers, as `fetch` will not, and leaves the response unread. */
export async function open(url: string, body: unknown, headers: Record<string, string> = {}, method = "POST") {
  const defaults = { "content-type": "application/json", accept: "application/json, text/event-stream" };
  const outgoing = request(url, { method, agent: false, headers: { ...defaults, ...headers } });
  onTestFinished(() => void outgoing.destroy());
  outgoing.end(typeof body === "string" || Buffer.isBuffer(body) ? body : JSON.stringify(body));
  const [response] = (await once(outgoing, "response")) as [IncomingMessage];
  outgoing.on("error", () => undefined);
  return response;
}

export async function send(...parameters: Parameters<typeof open>) {
  const response = await open(...parameters);
  return { status: response.statusCode, headers: response.headers, body: await text(response) };
}

/** Opens a session by hand, and gives the header that names it. */
export async function openSession(url: string, headers: Record<string, string> = {}) {
  const response = await send(url, initialize, headers);
  return { "mcp-session-id": response.headers["mcp-session-id"] as string };
}
