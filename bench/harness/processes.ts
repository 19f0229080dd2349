import { type ChildProcess, fork } from "node:child_process";
import { once } from "node:events";
import { mkdtempSync, rmSync } from "node:fs";
import { fileURLToPath } from "node:url";
import type { Call } from "./host.js";
import type * as vitals from "./vitals.js";

/** A module's functions, called in another process. */
export type Remote<Module = unknown> = Asynchronous<Module & typeof vitals>;

type Asynchronous<Module> = {
  readonly [Name in keyof Module]: Module[Name] extends (...args: infer Args) => infer Result
    ? (...args: Args) => Promise<Awaited<Result>>
    : never;
};

const running = new Set<ChildProcess>();
const folders = new Set<string>();

/** Loads a module in a process of its own, which lasts until `stopAll`. It inherits flags such as `--cpu-prof`. */
export function launch<Module>(url: string): Remote<Module> {
  const execArgv = [...process.execArgv, "--expose-gc"];
  const child = fork(new URL("host.js", import.meta.url), [url], { execArgv, serialization: "advanced" });
  const waiting = new Map<number, (result: unknown) => void>();
  let lastId = 0;

  running.add(child);
  child.on("message", ({ id, result }: { id: number; result: unknown }) => {
    waiting.get(id)!(result);
    waiting.delete(id);
  });
  child.on("exit", (code, signal) => {
    if (running.has(child)) throw new Error(`${url} ended early, with ${signal ?? code}.`);
  });

  const call = (name: string, args: unknown[]): Promise<unknown> =>
    new Promise((resolve) => {
      waiting.set(++lastId, resolve);
      child.send({ id: lastId, name, args } satisfies Call);
    });
  return new Proxy({} as Remote<Module>, {
    // With a `then`, it could not be the result of an async function.
    get: (_, name: string) => (name === "then" ? undefined : (...args: unknown[]) => call(name, args)),
  });
}

/** A folder that lasts until `stopAll`. It is on the checkout's disk, as the system's own can be in memory. */
export function scratchFolder(): string {
  const folder = mkdtempSync(fileURLToPath(new URL("../scratch-", import.meta.url)));
  folders.add(folder);
  return folder;
}

export async function stopAll(): Promise<void> {
  // Last first, so that no client sees its broker go.
  for (const child of [...running].reverse()) {
    running.delete(child);
    child.disconnect();
    await once(child, "exit");
  }
  removeFolders();
}

function removeFolders(): void {
  for (const folder of folders) rmSync(folder, { recursive: true, force: true });
  folders.clear();
}

process.on("exit", removeFolders);
process.on("SIGINT", () => process.exit(130));
