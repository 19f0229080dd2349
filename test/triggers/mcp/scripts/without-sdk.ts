import { register } from "node:module";

const hideSdk = `export function resolve(name, context, next) {
  return next(name.startsWith("@modelcontextprotocol/") ? name + "-absent" : name, context);
}`;
register(`data:text/javascript,${encodeURIComponent(hideSdk)}`);

const { createApp } = await import("triggerline");
const { mcpTrigger } = await import("triggerline/mcp");
const app = createApp({ triggers: [mcpTrigger({ port: 0 }, { tools: {} })] });
await app.start().catch((error: Error) => console.log(error.message));
