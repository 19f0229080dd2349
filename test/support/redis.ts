import { spawn, spawnSync } from "node:child_process";
import { once } from "node:events";
import { createInterface } from "node:readline";
import { onTestFinished } from "vitest";
import { freePort, temporaryDirectory } from "./resources.js";

export const canStartRedis = spawnSync("redis-server", ["--version"]).status === 0;
export const hasRedis = Boolean(process.env.REDIS_URL) || canStartRedis;

/** The Redis that `REDIS_URL` names, or else one started for this test. Use a key prefix of your own. */
export async function redisUrl() {
  return process.env.REDIS_URL || (await startRedis()).url;
}

/** A Redis of this test's own, which it may stop. */
export async function startRedis({ port = 0, password = "" } = {}) {
  port ||= await freePort();
  const settings = ["--port", `${port}`, "--bind", "127.0.0.1", "--save", "", "--requirepass", password];
  const server = spawn("redis-server", settings, { cwd: temporaryDirectory() });
  const exited = once(server, "exit");
  const stop = async () => {
    server.kill("SIGKILL");
    await exited;
  };
  onTestFinished(stop);
  for await (const line of createInterface(server.stdout)) {
    if (line.includes("Ready to accept")) return { url: `redis://127.0.0.1:${port}`, port, stop };
  }
  throw new Error("redis-server did not start");
}
