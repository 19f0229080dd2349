import { expect, test } from "vitest";
import { runScript } from "../support/processes.js";

test("the inbox example catches up once its database is back", async () => {
  const { code, stdout, stderr } = await runScript("examples/twilio-inbox/main.ts");
  expect({ code, stderr }).toEqual({ code: 0, stderr: "" });
  expect(stdout).toMatch(/\d+ callbacks answered, 0 results saved/);
  expect(stdout).toMatch(/A1: delivered\n {2}A2: The recipient's number is unknown.*\n {2}A3: delivered/);
});
