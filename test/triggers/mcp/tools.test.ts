import { acceptedContent, inputRequired } from "@modelcontextprotocol/server";
import { InvalidPayloadError } from "triggerline";
import { mcpTool, ToolError } from "triggerline/mcp";
import { describe, expect, test } from "vitest";
import { z } from "zod";
import * as mini from "zod/mini";
import { eventually } from "../../support/polling.js";
import { add, connect, failure, modern, pairings, serve } from "./support.js";

const returning = (value: unknown) => mcpTool({ handler: () => value });
const throwing = (error: unknown) => mcpTool({ handler: () => Promise.reject(error) });

describe.each(pairings)("tools, with $label", (pairing) => {
  async function start(service: Parameters<typeof serve>[0]) {
    const server = await serve(service, pairing.listener);
    return { ...server, ...(await connect(server.url, pairing.client)) };
  }

  test("describes the server and its tools", async () => {
    const info = { name: "Calculator", version: "2.1.0" };
    const tools = { add: { ...add, title: "Add", annotations: { readOnlyHint: true } }, bare: returning("") };
    const { client } = await start({ info, options: { instructions: "Use it for sums." }, tools });

    expect(client.getServerVersion()).toMatchObject(info);
    expect(client.getInstructions()).toBe("Use it for sums.");
    expect(client.getServerCapabilities()).toEqual({ tools: {} });
    expect((await client.listTools()).tools).toMatchObject([
      {
        name: "add",
        title: "Add",
        description: "Adds two numbers.",
        annotations: { readOnlyHint: true },
        inputSchema: { properties: { a: { type: "number", description: "The first" } }, required: ["a"] },
      },
      { name: "bare", inputSchema: { type: "object", properties: {} } },
    ]);
  });

  test("checks arguments, and names the field that does not fit", async () => {
    const { ask, call, metric } = await start({ tools: { add } });

    expect([await ask("add", { a: 2, b: 3 }), await ask("add", { a: 2 })]).toEqual(["5", "2"]);
    expect(await call("add", { a: "2" })).toMatchObject(
      failure("Invalid arguments at a: expected number, received string"),
    );
    expect(await call("add")).toMatchObject({ isError: true });
    expect(await metric("invalid_payloads_total")).toBe(2);
    for (const name of ["subtract", "constructor", "__proto__"])
      await expect(call(name)).rejects.toMatchObject({ code: -32602, message: expect.stringContaining(name) });
  });

  test("takes a JSON Schema or Zod Mini, and enforces it", async () => {
    const schema = { type: "object", properties: { size: { enum: ["S", "L"] } }, required: ["size"] };
    const { client, ask, call } = await start({
      tools: {
        json: mcpTool({ schema, handler: ({ size }) => size }),
        mini: mcpTool({ schema: mini.object({ size: mini.enum(["S", "L"]) }), handler: ({ size }) => size }),
      },
    });

    expect((await client.listTools()).tools).toMatchObject([{ inputSchema: schema }, { inputSchema: schema }]);
    for (const name of ["json", "mini"]) {
      expect(await ask(name, { size: "L" })).toBe("L");
      expect(await call(name, { size: "M" })).toMatchObject(failure(expect.stringContaining("size")));
    }
  });

  test("turns what a tool returns into a result", async () => {
    const image = { type: "image", data: "AAAA", mimeType: "image/png" };
    const { call, ask } = await start({
      tools: {
        nothing: returning(undefined),
        list: returning([1, null]),
        record: returning({ sequenceNumber: 2n ** 63n, at: new Date(0) }),
        whole: returning({ content: [image] }),
        article: returning({ title: "Hello", content: [] }),
      },
    });

    const record = { sequenceNumber: "9223372036854775808", at: "1970-01-01T00:00:00.000Z" };
    expect((await call("nothing")).content).toEqual([]);
    expect(await ask("list")).toBe("[1,null]");
    expect(await call("record")).toMatchObject({
      structuredContent: record,
      content: [{ text: JSON.stringify(record) }],
    });
    expect((await call("whole")).content).toEqual([image]);
    expect(await ask("article")).toBe('{"title":"Hello","content":[]}');
  });

  test("holds a result to its outputSchema", async () => {
    const outputSchema = z.object({ name: z.string() });
    const { client, call, logged } = await start({
      tools: {
        user: mcpTool({ outputSchema, handler: () => ({ name: "Ada", passwordHash: "x" }) }),
        list: mcpTool({ outputSchema: z.array(z.number()), handler: () => [1, 2] }),
        wrong: mcpTool({ outputSchema, handler: () => ({ name: 1 }) as any }),
      },
    });

    expect((await client.listTools()).tools[0]).toMatchObject({ outputSchema: { required: ["name"] } });
    expect((await call("user")).structuredContent).toEqual({ name: "Ada" });
    expect((await call("list")).structuredContent).toEqual(pairing.client === modern ? [1, 2] : { result: [1, 2] });
    expect(await call("wrong")).toMatchObject(failure("The tool failed."));
    expect(JSON.stringify(logged)).toContain("Invalid result at name: expected string");
  });

  test("shows the text of a ToolError, and of no other failure", async () => {
    const circle: any = {};
    circle.self = circle;
    const hidden = {
      plain: throwing(new Error("private")),
      text: throwing("private"),
      invalid: throwing(new InvalidPayloadError("private")),
      returned: returning(Object.assign(new Error("private"), { detail: "private" })),
      circular: returning({ content: [], structuredContent: circle }),
      transform: mcpTool({ schema: z.object({}).transform(() => Promise.reject(new Error("private"))), handler() {} }),
    };
    const reported: Error[] = [];
    const { call, logged } = await start({
      tools: { ...hidden, shown: throwing(new ToolError("No invoice at https://app:hunter22@billing.example/7")) },
      onError(error) {
        reported.push(error);
        throw new Error("onError broke too");
      },
    });

    expect(await call("shown")).toMatchObject(failure("No invoice at https://app:***@billing.example/7"));
    for (const name of Object.keys(hidden)) expect(await call(name)).toMatchObject(failure("The tool failed."));
    await eventually(() => logged.filter(({ message }) => message === "onError failed")).toHaveLength(7);
    expect(reported[1]).toMatchObject({ message: "private" });
    expect(logged).toContainEqual(expect.objectContaining({ message: "handler failed", tool: "plain" }));
  });

  test("reports progress to a client that asks for it", async () => {
    const work = mcpTool({
      async handler(_, { progress }) {
        await progress(1, 2, "halfway");
        await progress(2, 2);
        return "done";
      },
    });
    const { ask, errors } = await start({ tools: { work } });
    const seen: unknown[] = [];

    expect(await ask("work", {}, { onprogress: (step) => seen.push(step) })).toBe("done");
    expect(await ask("work")).toBe("done");
    expect(seen).toEqual([
      { progress: 1, total: 2, message: "halfway" },
      { progress: 2, total: 2 },
    ]);
    expect(errors).toEqual([]);
  });

  test("gives middleware the checked call, and the trace that the client sent", async () => {
    const seen: unknown[] = [];
    const traceparent = `00-${"a".repeat(32)}-${"b".repeat(16)}-01`;
    const { client } = await start({
      tools: { add },
      middleware: [({ payload, trace }, next) => (seen.push({ ...payload, trace }), next())],
    });

    await client.callTool({ name: "add", arguments: { a: 1 }, _meta: { traceparent } });

    expect(seen).toMatchObject([{ name: "add", arguments: { a: 1, b: 0 }, trace: { traceparent } }]);
  });
});

test.each([pairings[0], pairings[2]])("a tool can ask the user for input, with $label", async (pairing) => {
  const requestedSchema = { type: "object", properties: { name: { type: "string" } } } as const;
  const greet = mcpTool({
    handler(_, { sdk }) {
      const answer = acceptedContent<{ name: string }>(sdk.mcpReq.inputResponses, "who");
      if (answer) return `Hello, ${answer.name}`;
      return inputRequired({ inputRequests: { who: inputRequired.elicit({ message: "Who?", requestedSchema }) } });
    },
  });
  const { url } = await serve({ tools: { greet } }, pairing.listener);
  const { client, ask } = await connect(url, { ...pairing.client, capabilities: { elicitation: { form: {} } } });
  client.setRequestHandler("elicitation/create", () => ({ action: "accept", content: { name: "Ada" } }));

  expect(await ask("greet")).toBe("Hello, Ada");
});
