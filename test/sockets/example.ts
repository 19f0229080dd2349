import { once } from "node:events";
import { eventually } from "../support/polling.js";
import { spawnScript } from "../support/processes.js";

/** Runs an example on any free port, which it reads from the log. `stop` sends SIGTERM and gives the exit code. */
export async function startExample(name: string) {
  const child = spawnScript(`examples/${name}/main.ts`, [], { env: { PORT: "0" } });
  let log = "";
  child.stderr!.on("data", (chunk) => (log += chunk));
  await eventually(() => log).toContain("app started");
  const stop = async () => (child.kill("SIGTERM"), (await once(child, "exit"))[0]);
  return { port: Number(/listening.*(?:port=|127\.0\.0\.1:)(\d+)/.exec(log)![1]), stop };
}
