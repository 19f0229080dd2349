import { execSync } from "node:child_process";
import { chmodSync, cpSync, rmSync } from "node:fs";

const root = new URL("../", import.meta.url);
const run = (command) => execSync(command, { cwd: root, stdio: ["ignore", 2, 2] });
const copy = (path, filter) => cpSync(new URL(path, root), new URL(`dist/${path}`, root), { recursive: true, filter });

rmSync(new URL("dist", root), { recursive: true, force: true });
run("tsc -p tsconfig.build.json");
run("tsc -p emulators/console/page --noEmit false");
copy("emulators/console/page", (file) => !/\.(?:ts|json)$/.test(file));
copy("cli/template");
chmodSync(new URL("dist/cli/main.js", root), 0o755);
