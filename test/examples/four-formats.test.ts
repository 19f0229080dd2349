import { expect, test } from "vitest";
import { runScript } from "../support/processes.js";

test("each format is decoded from one queue, and a bad payload of each is dead-lettered with its position", async () => {
  const { code, stdout } = await runScript("examples/four-formats/main.ts");
  expect(code).toBe(0);
  for (const format of ["csv", "xml", "avro", "edi"]) expect(stdout).toContain(`good ${format}: 007 at 4.55`);
  expect(stdout).toMatch(/bad csv: .* at line 3, column 2, field "price"/);
  expect(stdout).toMatch(/bad xml: .* at \/order\/line\/price, line 2, column 21/);
  expect(stdout).toMatch(/bad avro: .* at \[0\]\.price, byte 6/);
  expect(stdout).toMatch(/bad edi: .* at segment 2, line 1, field "price"/);
});
