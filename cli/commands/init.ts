import { spawnSync } from "node:child_process";
import { existsSync, readdirSync, readFileSync, writeFileSync } from "node:fs";
import { extendPackageJson } from "../extend-package-json.js";
import { CommandError } from "../terminal/errors.js";
import { print } from "../terminal/output.js";

const TEMPLATE = new URL("../template/", import.meta.url);
/** Files that would be taken for this package's own if the template held them. */
const SETTINGS = {
  ".gitignore": "node_modules/\n.triggerline/\n",
  "tsconfig.json": `${JSON.stringify(
    {
      compilerOptions: {
        target: "es2023",
        module: "preserve",
        strict: true,
        noEmit: true,
        skipLibCheck: true,
        types: ["node"],
      },
    },
    undefined,
    2,
  )}\n`,
};
const OTHER_LOCKFILES = { "pnpm-lock.yaml": "pnpm", "yarn.lock": "yarn", "bun.lock": "bun" };

export function init({ install }: { readonly install: boolean }): void {
  // First, so that a package.json that cannot be read stops it before anything is written.
  const additions = extendPackageJson("package.json");
  print(additions.length > 0 ? `updated  package.json: ${additions.join(", ")}` : "kept     package.json");
  const sources = readdirSync(TEMPLATE).map((name) => [name, readFileSync(new URL(name, TEMPLATE), "utf8")] as const);
  for (const [name, content] of [...sources, ...Object.entries(SETTINGS)]) {
    print(`${writeIfAbsent(name, content) ? "created" : "kept   "}  ${name}`);
  }

  const manager = Object.entries(OTHER_LOCKFILES).find(([lockfile]) => existsSync(lockfile))?.[1] ?? "npm";
  const installs = install && manager === "npm";
  // Through a shell, because on Windows npm is a script.
  if (installs && spawnSync("npm install --no-audit --no-fund", { shell: true, stdio: "inherit" }).status !== 0) {
    throw new CommandError("The files are written, but `npm install` failed. Mend what it says, and run it again.");
  }
  print(`\nNext:${installs ? "" : `\n  ${manager} install`}`);
  print(
    `  npx vitest run\n  npx triggerline dev app.ts\n  npx triggerline send orders '{"id":"A-1"}'   # in a second terminal`,
  );
}

function writeIfAbsent(name: string, content: string): boolean {
  try {
    writeFileSync(name, content, { flag: "wx" });
    return true;
  } catch (error) {
    if ((error as NodeJS.ErrnoException).code === "EEXIST") return false;
    throw error;
  }
}
