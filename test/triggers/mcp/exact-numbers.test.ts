import { mcpTool } from "triggerline/mcp";
import { decimal, int64 } from "triggerline/values";
import { describe, expect, test } from "vitest";
import { z } from "zod";
import { add, connect, pairings, serve } from "./support.js";

const pay = mcpTool({
  description: "Pays an invoice.",
  schema: z.object({ id: int64(), amount: decimal() }),
  handler: ({ id, amount }) => `${id} ${amount.toFixed()}`,
});

/** Sends "#123" as the number 123, with digits that a JavaScript client could not write. */
const withLongNumbers = {
  fetch: (url, init) => fetch(url, { ...init, body: init.body?.replaceAll(/"#([^"]+)"/g, "$1") }),
};

describe.each(pairings)("with $label", ({ listener, client }) => {
  test("an argument is exact or refused, and never rounded", async () => {
    const { url } = await serve({ tools: { pay, add } }, listener);
    const { ask, call } = await connect(url, client, withLongNumbers);
    expect(await ask("pay", { id: "#9007199254740993", amount: "#1.000000000000000001" })).toBe(
      "9007199254740993 1.000000000000000001",
    );
    expect(await call("add", { a: "#9007199254740993" })).toMatchObject({ isError: true });
    expect(await ask("add", { a: 0.1 + 0.2, b: 1e-30 })).toBe("0.30000000000000004");
    await expect(call("add", { a: "#1e99999" })).rejects.toThrow("at most 1000 digits");
  });
});
