import { setTimeout as delay } from "node:timers/promises";
import { completable, type McpServer, ResourceTemplate } from "@modelcontextprotocol/server";
import { type McpContext, type McpService, mcpTool, ToolError } from "triggerline/mcp";
import { z } from "zod";

// The suite looks for tools, resources and prompts by these names. It does not decode the media.
const media = Buffer.from("sample").toString("base64");
const text = (words: string) => ({ type: "text", text: words }) as const;
const image = { type: "image", data: media, mimeType: "image/png" } as const;
const embedded = (uri: string) =>
  ({ type: "resource", resource: { uri, mimeType: "text/plain", text: "Inside" } }) as const;
const said = (...contents: any[]) => ({ messages: contents.map((content) => ({ role: "user" as const, content })) });
const returning = (...content: object[]) =>
  mcpTool({ description: "Returns fixed content.", handler: () => ({ content }) });

const choices = ["small", "medium", "large"];
const titled = choices.map((choice) => ({ const: choice, title: choice.toUpperCase() }));

function elicit({ sdk }: McpContext, message: string, properties: object, required?: string[]) {
  const requestedSchema = { type: "object", properties, required };
  return sdk.mcpReq.send({ method: "elicitation/create", params: { message, requestedSchema } }).then(JSON.stringify);
}

const asking = (properties: object) =>
  mcpTool({ description: "Asks the user.", handler: (_, context) => elicit(context, "Fill this in.", properties) });

const tools = {
  test_simple_text: mcpTool({ description: "Returns text.", handler: () => "Some text" }),
  test_image_content: returning(image),
  test_audio_content: returning({ type: "audio", data: media, mimeType: "audio/wav" }),
  test_embedded_resource: returning(embedded("test://embedded-resource")),
  test_multiple_content_types: returning(text("Three kinds"), image, embedded("test://mixed-content-resource")),
  test_error_handling: mcpTool({ description: "Fails.", handler: () => Promise.reject(new ToolError("As expected")) }),
  test_tool_with_logging: mcpTool({
    description: "Logs to the client.",
    async handler(_, { sdk }) {
      for (const stage of ["begun", "working", "ended"]) await sdk.mcpReq.log("info", stage).then(() => delay(20));
      return "Logged";
    },
  }),
  test_tool_with_progress: mcpTool({
    description: "Reports progress.",
    async handler(_, { progress }) {
      for (const percent of [0, 50, 100]) await progress(percent, 100).then(() => delay(20));
      return "Reported";
    },
  }),
  test_sampling: mcpTool({
    description: "Asks the client's model.",
    schema: z.object({ prompt: z.string() }),
    async handler({ prompt }, { sdk }) {
      const params = { ...said(text(prompt)), maxTokens: 100 };
      return JSON.stringify(await sdk.mcpReq.send({ method: "sampling/createMessage", params }));
    },
  }),
  test_elicitation: mcpTool({
    description: "Asks the user who they are.",
    schema: z.object({ message: z.string() }),
    handler: ({ message }, context) =>
      elicit(context, message, { username: { type: "string" }, email: { type: "string" } }, ["username", "email"]),
  }),
  test_elicitation_sep1034_defaults: asking({
    name: { type: "string", default: "John Doe" },
    age: { type: "integer", default: 30 },
    score: { type: "number", default: 95.5 },
    status: { type: "string", enum: ["active", "inactive", "pending"], default: "active" },
    verified: { type: "boolean", default: true },
  }),
  test_elicitation_sep1330_enums: asking({
    untitledSingle: { type: "string", enum: choices },
    titledSingle: { type: "string", oneOf: titled },
    legacyEnum: { type: "string", enum: choices, enumNames: titled.map(({ title }) => title) },
    untitledMulti: { type: "array", items: { type: "string", enum: choices } },
    titledMulti: { type: "array", items: { anyOf: titled } },
  }),
  json_schema_2020_12_tool: mcpTool({
    description: "Has a schema with definitions.",
    schema: z.strictObject({ name: z.string(), address: z.object({ city: z.string() }).meta({ id: "address" }) }),
    handler: ({ address }) => address.city,
  }),
};

function addResources(mcp: McpServer) {
  const about = { description: "A sample." };
  const holding = (content: { text: string } | { blob: string }, mimeType: string) => (uri: URL) => ({
    contents: [{ uri: uri.href, mimeType, ...content }],
  });
  mcp.registerResource("text", "test://static-text", about, holding({ text: "Some text" }, "text/plain"));
  mcp.registerResource("binary", "test://static-binary", about, holding({ blob: media }, "image/png"));
  mcp.registerResource("watched", "test://watched-resource", about, holding({ text: "Unchanging" }, "text/plain"));
  mcp.registerResource(
    "data",
    new ResourceTemplate("test://template/{id}/data", { list: undefined }),
    about,
    (uri, parts) => holding({ text: JSON.stringify(parts) }, "application/json")(uri),
  );
  mcp.server.setRequestHandler("resources/subscribe", () => ({}));
  mcp.server.setRequestHandler("resources/unsubscribe", () => ({}));
}

function addPrompts(mcp: McpServer) {
  const description = "A sample.";
  const arg1 = completable(z.string(), (start) => choices.filter((choice) => choice.startsWith(start)));
  mcp.registerPrompt("test_simple_prompt", { description }, () => said(text("Say hello.")));
  mcp.registerPrompt("test_prompt_with_image", { description }, () => said(image, text("Describe it.")));
  mcp.registerPrompt(
    "test_prompt_with_arguments",
    { description, argsSchema: z.object({ arg1, arg2: z.string() }) },
    (args) => said(text(`Compare ${args.arg1} with ${args.arg2}.`)),
  );
  mcp.registerPrompt(
    "test_prompt_with_embedded_resource",
    { description, argsSchema: z.object({ resourceUri: z.string() }) },
    ({ resourceUri }) => said(embedded(resourceUri), text("Sum it up.")),
  );
}

export const fixture: McpService = {
  options: { capabilities: { logging: {}, resources: { subscribe: true } } },
  tools,
  configureServer(mcp) {
    addResources(mcp);
    addPrompts(mcp);
  },
};
