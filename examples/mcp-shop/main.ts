// A shop for agents, with a cart for each client. Point an MCP client at http://127.0.0.1:9090/mcp.
import { createApp } from "triggerline";
import { loadConfig } from "triggerline/config";
import { mcpTool, mcpTrigger, ToolError } from "triggerline/mcp";
import { z } from "zod";

const { port } = loadConfig(z.object({ port: z.int().default(9090).meta({ env: "PORT" }) }));

const pricesInCents = new Map([
  ["tea", 450],
  ["honey", 725],
]);
const Cart = z.array(z.object({ product: z.string(), quantity: z.int(), cents: z.int() }));

const addToCart = mcpTool({
  description: "Adds a product to the cart, and gives the whole cart with its total. It orders nothing.",
  schema: z.object({
    product: z.string().describe("A name from the resource shop://prices"),
    quantity: z.int().min(1).max(99).default(1),
  }),
  outputSchema: z.object({ cart: Cart, totalCents: z.int() }),
  session: true,
  handler({ product, quantity }, { session }) {
    const price = pricesInCents.get(product);
    if (price === undefined) throw new ToolError(`The shop sells only ${[...pricesInCents.keys()].join(" and ")}.`);
    const cart = [...session.getWithType("cart", Cart.default([])), { product, quantity, cents: price * quantity }];
    session.set("cart", cart);
    return { cart, totalCents: cart.reduce((total, { cents }) => total + cents, 0) };
  },
});

const shop = mcpTrigger(
  { port },
  {
    info: { name: "Shop", version: "1.0.0" },
    tools: { addToCart },
    configureServer(server) {
      server.registerResource("prices", "shop://prices", { description: "Each product's price in cents." }, (uri) => ({
        contents: [{ uri: uri.href, text: JSON.stringify(Object.fromEntries(pricesInCents)) }],
      }));
    },
  },
);

await createApp({ triggers: [shop] }).run();
