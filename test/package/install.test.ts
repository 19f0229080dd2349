import { execFile } from "node:child_process";
import { cpSync, existsSync, mkdtempSync, readFileSync, rmSync, symlinkSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { pathToFileURL } from "node:url";
import { promisify } from "node:util";
import { afterAll, beforeAll, describe, expect, test } from "vitest";
import { ANY_PORTS, startProgram } from "../support/cli.js";
import { projectRoot } from "../support/processes.js";
import { temporaryDirectory } from "../support/resources.js";

const TEN_MINUTES = 600_000;
const env = { npm_config_prefer_offline: "true", npm_config_audit: "false", npm_config_fund: "false" };
const exec = (cwd: string, command: string, ...args: string[]) => promisify(execFile)(command, args, { cwd });

async function run(cwd: string, command: string, ...args: string[]) {
  const { code, stdout, stderr } = await startProgram(command, args, { cwd, env }).ended;
  expect(code, `${command} ${args.join(" ")}\n${stdout}${stderr}`).toBe(0);
  return stdout + stderr;
}

/** What a newcomer does, from an empty folder to a handled message. */
async function firstTwoMinutes(cwd: string) {
  await run(cwd, "npx", "triggerline", "init");
  expect(await run(cwd, "npm", "test")).toMatch(/Tests +\d+ passed/);
  await run(cwd, "npx", "tsc");
  const dev = startProgram(join(cwd, "node_modules/.bin/triggerline"), ["dev", "app.ts", ...ANY_PORTS], { cwd });
  const [, consoleUrl] = await dev.sees(/Console: (\S+)[^]*The app is running/);
  await run(cwd, "npx", "triggerline", "send", "orders", '{"id":"A-1"}');
  await dev.sees(/order handled.*A-1/);
  expect((await fetch(`${consoleUrl}/main.js`)).status).toBe(200);
  dev.child.kill("SIGINT");
  expect((await dev.ended).code).toBe(0);
}

// These install from the registry, so they run only when asked to, as CI does.
describe.skipIf(!process.env.TEST_PACKAGE_INSTALL)("the package", { timeout: TEN_MINUTES }, () => {
  let scratch: string;
  let repository: string;
  let tarball: string;

  // From a copy, because packing builds, and other tests are using dist.
  beforeAll(async () => {
    scratch = mkdtempSync(join(tmpdir(), "triggerline-"));
    repository = join(scratch, "repository");
    const { stdout } = await exec(projectRoot, "git", "ls-files", "-z");
    for (const file of stdout.split("\0").filter((name) => name && existsSync(join(projectRoot, name)))) {
      cpSync(join(projectRoot, file), join(repository, file));
    }
    await exec(repository, "git", "init");
    await exec(repository, "git", "add", ".");
    await exec(repository, "git", "-c", "user.name=test", "-c", "user.email=test@example.com", "commit", "-qm", "Copy");
    symlinkSync(join(projectRoot, "node_modules"), join(repository, "node_modules"));
    const packed = await exec(repository, "npm", "pack", "--silent", "--pack-destination", scratch);
    tarball = join(scratch, packed.stdout.trim().split("\n").at(-1)!);
  }, TEN_MINUTES);
  afterAll(() => rmSync(scratch, { recursive: true, force: true }));

  test("passes publint and attw", async () => {
    expect(await run(projectRoot, "npx", "publint", "run", tarball, "--strict")).toContain("All good");
    await run(projectRoot, "npx", "attw", tarball, "--profile", "esm-only");
  });

  test("works from its tarball, by import and by require, and names a peer that is missing", async () => {
    const cwd = temporaryDirectory();
    await run(cwd, "npm", "install", "--prefix", cwd, tarball);
    const installed = join(cwd, "node_modules/triggerline");
    const { exports } = JSON.parse(readFileSync(join(installed, "package.json"), "utf8"));
    const entries = Object.keys(exports)
      .filter((entry) => !/testing|json/.test(entry))
      .map((entry) => `triggerline${entry.slice(1)}`);
    await run(cwd, "node", "-e", `for (const entry of ${JSON.stringify(entries)}) { require(entry); import(entry); }`);
    expect(JSON.parse(readFileSync(join(installed, "dist/src/index.js.map"), "utf8")).sourcesContent[0]).toContain(
      "createApp",
    );

    writeFileSync(
      join(cwd, "mcp.mjs"),
      `import { createApp } from "triggerline";
      import { mcpTrigger } from "triggerline/mcp";
      export default createApp({ triggers: [mcpTrigger({ port: 0 }, { tools: {} })], log: { destinations: [] } });`,
    );
    const { stderr } = await startProgram("npx", ["triggerline", "run", "mcp.mjs"], { cwd, env }).ended;
    expect(stderr).toMatch(/^error: .*Run: npm install @modelcontextprotocol\/server\n$/);

    await firstTwoMinutes(cwd);
  });

  test("works from a git URL", async () => {
    const cwd = temporaryDirectory();
    await run(cwd, "npm", "install", "--prefix", cwd, `git+${pathToFileURL(repository).href}`);
    await firstTwoMinutes(cwd);
  });
});
