import { execSync } from "node:child_process";
import { rmSync } from "node:fs";

const root = new URL("../", import.meta.url);
rmSync(new URL("dist", root), { recursive: true, force: true });
execSync("tsc -p tsconfig.build.json", { cwd: root, stdio: "inherit" });
