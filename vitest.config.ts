import { readFileSync } from "node:fs";
import { fileURLToPath } from "node:url";
import { defineConfig } from "vitest/config";

const { paths } = JSON.parse(readFileSync(new URL("tsconfig.json", import.meta.url), "utf8")).compilerOptions;

export default defineConfig({
  resolve: {
    // Tests and examples import "triggerline/..." as users do, and get the source.
    alias: Object.entries<[string]>(paths).map(([name, [file]]) => ({
      find: new RegExp(`^${name}$`),
      replacement: fileURLToPath(new URL(file, import.meta.url)),
    })),
  },
  test: {
    include: ["test/**/*.test.ts", "examples/**/*.test.ts"],
    // Only a guard against hangs: no test asserts on speed, and a busy disk can hold up a sync for many seconds.
    testTimeout: 180_000,
    hookTimeout: 60_000,
    // The groups of examples/testing.
    tags: [{ name: "pricing" }, { name: "slow" }],
  },
});
