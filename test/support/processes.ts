import { spawn, type SpawnOptions, spawnSync } from "node:child_process";
import { existsSync } from "node:fs";
import { fileURLToPath } from "node:url";
import { onTestFinished } from "vitest";

export const projectRoot = fileURLToPath(new URL("../../", import.meta.url));
const tsx = new URL("../../node_modules/tsx/dist/loader.mjs", import.meta.url).href;

/** Runs a TypeScript file in a process of its own, which is killed when the test ends. */
export function spawnScript(file: string | URL, args: string[] = [], options: SpawnOptions = {}) {
  const child = spawn(process.execPath, ["--import", tsx, file instanceof URL ? fileURLToPath(file) : file, ...args], {
    cwd: projectRoot,
    ...options,
    env: { ...process.env, TSX_TSCONFIG_PATH: `${projectRoot}tsconfig.json`, ...options.env },
  });
  onTestFinished(() => void child.kill("SIGKILL"));
  return child;
}

/** Runs a TypeScript file to its end. */
export function runScript(file: string | URL, args: string[] = [], options: SpawnOptions = {}) {
  const child = spawnScript(file, args, options);
  let stdout = "";
  let stderr = "";
  child.stdout?.setEncoding("utf8").on("data", (text) => (stdout += text));
  child.stderr?.setEncoding("utf8").on("data", (text) => (stderr += text));
  return new Promise<{ code: number | null; stdout: string; stderr: string }>((resolve, reject) => {
    child.on("error", reject).on("close", (code) => resolve({ code, stdout, stderr }));
  });
}

/** Debian's own Python, which sees the `python3-*` packages. */
export const debianPython = "/usr/bin/python3";

export function hasPythonModule(name: string) {
  return existsSync(debianPython) && spawnSync(debianPython, ["-c", `import ${name}`]).status === 0;
}
