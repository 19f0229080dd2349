import { type McpAdvancedService, ToolError } from "triggerline/mcp";
import { describe, expect, test } from "vitest";
import { add, connect, failure, initialize, pairings, rpc, send, serve } from "./support.js";

class Directory implements McpAdvancedService {
  names = ["first", "second"];

  onListTools({ cursor = "0" }) {
    const index = Number(cursor);
    if (!(index in this.names)) throw new ToolError("No such page.");
    const nextCursor = index + 1 < this.names.length ? String(index + 1) : undefined;
    return { tools: [{ name: this.names[index]!, inputSchema: { type: "object" as const } }], nextCursor };
  }

  onCallTool({ name, arguments: args }, { session }): any {
    if (name === "sloppy") return "not a result";
    if (!this.names.includes(name)) throw new ToolError(`Unknown tool: ${name}`);
    return { content: [{ type: "text", text: JSON.stringify({ name, args, hasSession: Boolean(session) }) }] };
  }
}

describe.each(pairings)("with $label", (pairing) => {
  test("an advanced service lists its tools by pages, and runs them", async () => {
    const { url, logged } = await serve(new Directory(), pairing.listener);
    const { client, ask, call } = await connect(url, pairing.client);

    expect((await client.listTools()).tools.map(({ name }) => name)).toEqual(["first", "second"]);
    await expect(client.listTools({ cursor: "9" })).rejects.toThrow("No such page.");
    expect(JSON.parse(await ask("second", { x: 1 }))).toEqual({
      name: "second",
      args: { x: 1 },
      hasSession: "sessionMode" in pairing.listener,
    });
    expect(await call("third")).toMatchObject(failure("Unknown tool: third"));
    expect(await call("sloppy")).toMatchObject(failure("The tool failed."));
    expect(JSON.stringify(logged)).toContain("onCallTool must return a result");
  });

  test("configureServer adds resources and prompts, whose errors stay private", async () => {
    const { url, logged } = await serve(
      {
        tools: {},
        configureServer(server) {
          server.registerResource("motd", "app://motd", {}, (uri) => ({ contents: [{ uri: uri.href, text: "Hi" }] }));
          server.registerResource("broken", "app://broken", {}, () => Promise.reject(new Error("private")));
          server.registerPrompt("refused", {}, () => Promise.reject(new ToolError("Not today.")));
        },
      },
      pairing.listener,
    );
    const { client } = await connect(url, pairing.client);

    expect(await client.readResource({ uri: "app://motd" })).toMatchObject({ contents: [{ text: "Hi" }] });
    await expect(client.readResource({ uri: "app://broken" })).rejects.toThrow(/^Internal error$/);
    await expect(client.readResource({ uri: "app://absent" })).rejects.toThrow("not found");
    await expect(client.getPrompt({ name: "refused" })).rejects.toThrow("Not today.");
    expect(logged).toContainEqual(
      expect.objectContaining({ method: "resources/read", error: expect.objectContaining({ message: "private" }) }),
    );
  });
});

test("the error of onListTools stays private", async () => {
  const { url } = await serve({
    onListTools: () => Promise.reject(new Error("private")),
    onCallTool: () => ({ content: [] }),
  });

  const { body } = await send(url, rpc("tools/list"));

  expect(body).toContain('"message":"Internal error"');
  expect(body).not.toContain("private");
});

test.each(["STATEFUL", "STATELESS"] as const)(
  "a tool that would bypass a %s trigger is refused",
  async (sessionMode) => {
    const configureServer = (server) => server.registerTool("stray", {}, () => ({ content: [] }));
    const { url, logged, metric } = await serve({ tools: { add }, configureServer }, { sessionMode });

    expect(await send(url, initialize)).toMatchObject({ status: 500, body: expect.not.stringContaining("tools/list") });
    expect(JSON.stringify(logged.find(({ message }) => message === "configureServer failed"))).toContain("tools/list");
    expect(await metric("mcp_sessions")).toBe(0);
  },
);
