import { spawnSync } from "node:child_process";

/** What the compiler says of the project in a folder: `{ stdout: "", status: 0 }` if all is well. */
export function typeCheck(cwd: URL) {
  const { stdout, status } = spawnSync("npx", ["tsc", "--pretty", "false"], { cwd, encoding: "utf8" });
  return { stdout, status };
}
