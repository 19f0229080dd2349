import { test } from "triggerline/testing";
import { describe } from "vitest";
import { shipping } from "./shipping.js";

let running = 0;

describe.concurrent("parcels", () => {
  // Each case has an emulator of its own. A concurrent test takes `expect` from its context.
  test.for([
    { grams: 800, outcome: "completed" },
    { grams: 2001, outcome: "deadLettered" },
    { grams: -1, outcome: "deadLettered" },
  ])("$grams grams is $outcome", async ({ grams, outcome }, { deliver, expect }) => {
    running += 1;
    const result = await deliver(shipping({ maxGrams: 2000, async book() {} }), { body: { id: "P-1", grams } });
    running -= 1;
    expect(result.outcome).toBe(outcome);
  });

  test("this one runs alone", { concurrent: false }, ({ expect }) => {
    expect(running).toBe(0);
  });
});
