import { readdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { projectWith, runCli } from "../support/cli.js";

test("init keeps what is there, and a second run changes nothing", async () => {
  const own = {
    name: "shop",
    scripts: { start: "node main.js", test: 'echo "Error: no test specified" && exit 1' },
    devDependencies: { zod: "4.1.0" },
  };
  const saved = `\uFEFF${JSON.stringify(own, undefined, "\t").replaceAll("\n", "\r\n")}`;
  const cwd = projectWith({ "package.json": saved, "app.ts": "// mine" });
  const read = (name: string) => readFileSync(join(cwd, name), "utf8");

  expect((await runCli(["init", "--no-install"], { cwd })).stdout).toMatch(/kept +app\.ts\ncreated +orders\./);
  expect(read("app.ts")).toBe("// mine");
  const written = read("package.json");
  expect(written).toContain('\r\n\t"name": "shop"');
  expect(JSON.parse(written)).toMatchObject({
    scripts: { start: "node main.js", test: "vitest run", dev: "triggerline dev app.ts" },
    devDependencies: { zod: "4.1.0" },
  });
  expect(Object.keys(JSON.parse(written).dependencies)).toEqual(["triggerline"]);

  expect((await runCli(["init", "--no-install"], { cwd })).stdout).not.toMatch(/created|updated/);
  expect(read("package.json")).toBe(written);
});

test("a package.json that cannot be read stops init before it writes anything", async () => {
  const cwd = projectWith({ "package.json": "{ broken" });
  expect(await runCli(["init"], { cwd })).toMatchObject({
    code: 1,
    stderr: expect.stringContaining("Cannot read package.json"),
  });
  expect(readdirSync(cwd).toSorted()).toEqual(["node_modules", "package.json"]);
});

test("a package.json in a legacy code page is left as it is", async () => {
  const cwd = projectWith({});
  const saved = Buffer.from('{\n"author": "Zo\u00EB" }', "latin1");
  writeFileSync(join(cwd, "package.json"), saved);
  expect((await runCli(["init", "--no-install"], { cwd })).stderr).toContain("line 2 is not UTF-8");
  expect(readFileSync(join(cwd, "package.json"))).toEqual(saved);
});
