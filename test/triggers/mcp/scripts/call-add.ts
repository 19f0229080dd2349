import { Client, StreamableHTTPClientTransport } from "@modelcontextprotocol/client";

const client = new Client({ name: "test", version: "1.0.0" });
await client.connect(new StreamableHTTPClientTransport(new URL(process.argv[2]!)));
const { content } = await client.callTool({ name: "add", arguments: { a: 2, b: 3 } });
console.log((content[0] as { text: string }).text);
await client.close();
