import { mcpTool, mcpTrigger } from "triggerline/mcp";
import { z } from "zod";
import { connect } from "../../../triggers/mcp/support.js";
import { type Adapter, fateOf, holdTcpPort } from "../adapter.js";

export const mcp: Adapter = {
  kind: "mcp",
  failure: "fail",
  holdPort: holdTcpPort,
  make({ listener, address, middleware, handle }) {
    const take = mcpTool({
      schema: z.object({ text: z.string() }),
      handler: ({ text }, context) => handle(text, context).then(() => "done"),
    });
    const trigger = mcpTrigger({ ...listener, ...address }, { middleware, tools: { take } });
    return { trigger, send: async (text) => fateOf(await (await connect(trigger.url!)).ask("take", { text })) };
  },
};
