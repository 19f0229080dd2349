import { execFile } from "node:child_process";
import { fileURLToPath } from "node:url";
import { promisify } from "node:util";
import { expect, test } from "vitest";
import { debianPython, hasPythonModule } from "../../support/processes.js";
import { startBus } from "./support.js";

const script = fileURLToPath(new URL("proton-client.py", import.meta.url));

test.skipIf(!hasPythonModule("proton"))(
  "python3-qpid-proton sends, receives and settles, with every type kept",
  async () => {
    const { bus } = await startBus({ keys: [{ name: "root", key: "key-for-tests" }] });
    const run = (key: string) =>
      promisify(execFile)(debianPython, [script, `amqp://127.0.0.1:${bus.port}`, "root", key]);

    expect(JSON.parse((await run("key-for-tests")).stdout)).toEqual([
      ["complete", 0, true],
      ["dead-letter", 0, true],
      ["release", 0, true],
      ["release", 0, true],
      ["release", 1, true],
    ]);
    expect(bus.peek("orders")).toMatchObject([
      { body: { name: "untouched" }, applicationProperties: { long: 2n ** 62n + 1n } },
    ]);
    expect(bus.peek("orders", { state: "deadLettered" })).toMatchObject([{ messageId: "dead-letter" }]);
    await expect(run("wrong-key")).rejects.toThrow(/Authentication failed/);
  },
);
