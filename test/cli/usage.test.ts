import { expect, test } from "vitest";
import { runCli } from "../support/cli.js";
import { freePort } from "../support/resources.js";

test("--help lists every command, and --version the version", async () => {
  const { code, stdout } = await runCli(["--help"]);
  expect(code).toBe(0);
  for (const command of ["init", "run", "dev", "emulate", "send", "peek", "webhook", "dlq"]) {
    expect(stdout).toMatch(new RegExp(`^  ${command} `, "m"));
  }
  expect((await runCli(["--version"])).stdout).toMatch(/^\d+\.\d+\.\d+\n$/);
});

test.each([
  [["sned"], "Did you mean send?"],
  [["send", "orders"], "Give the body or --file"],
  [["send", "orders", "{id:1}"], "not valid JSON"],
  [["send", "orders", "--file", "absent.json"], 'Cannot read "absent.json"'],
  [["send", "orders", "1", "--ttl", "30"], "a duration with its unit"],
  [["send", "orders", "1"], "No Service Bus to connect to"],
  [["dlq", "list", "orders", "--since", "03/04/2030"], "2030-01-31"],
  [["dlq", "list", "orders", "--since", "2030-02-30"], "2030-01-31"],
  [["dlq", "purge", "orders", "--yes", "--contains", ""], "check that the variable is set"],
  [["dlq", "purge", "orders", "--yes", "--namespace", ""], "check that the variable is set"],
  [["run", "absent.ts"], 'There is no file "absent.ts"'],
  [["webhook", "deliverd"], 'Did you mean "delivered"?'],
  [["emulate", "--port", "70000"], "from 0 to 65535"],
])("%j is wrong usage, with the remedy and no stack", async (args, remedy) => {
  const { code, stdout, stderr } = await runCli(args);
  expect({ code, stdout }).toEqual({ code: 2, stdout: "" });
  expect(stderr).toContain(remedy);
  expect(stderr).not.toMatch(/^\s+at /m);
});

test("a broker that is not there is a failure that names it, and not its key", async () => {
  const host = `127.0.0.1:${await freePort()}`;
  const text = `Endpoint=sb://${host};SharedAccessKeyName=k;SharedAccessKey=planted-key;UseDevelopmentEmulator=true`;
  const { code, stderr } = await runCli(["peek", "orders", "--connection-string", text]);
  expect(code).toBe(1);
  expect(stderr).toMatch(new RegExp(`^error: ${host}: .*ECONNREFUSED.*\n$`));
  expect(stderr).not.toContain("planted-key");
});

test("a mistyped option does not echo a connection string", async () => {
  const { code, stderr } = await runCli([
    "peek",
    "orders",
    "--conection-string=Endpoint=sb://a;SharedAccessKey=planted-key",
  ]);
  expect(code).toBe(2);
  expect(stderr).not.toContain("planted-key");
});
