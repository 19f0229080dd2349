import { setFlagsFromString } from "node:v8";
import { runInNewContext } from "node:vm";
import { expect, test } from "vitest";
import { sms, startTwilio } from "./support.js";

test("remembering an event does not keep its request's body", async () => {
  setFlagsFromString("--expose-gc");
  const collectGarbage = runInNewContext("gc");
  const heapUsed = () => (collectGarbage(), process.memoryUsage().heapUsed);
  const { statusOf } = await startTwilio({}, {});
  const Body = "x".repeat(100_000);
  const before = heapUsed();
  for (let index = 0; index < 300; index++) {
    expect(await statusOf({ ...sms("partially_delivered", `SM${"0".repeat(29)}${index}`), Body })).toBe(204);
  }
  expect(heapUsed() - before).toBeLessThan((300 * Body.length) / 3);
});
