import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { OptionsError } from "triggerline";
import { loadConfig } from "triggerline/config";
import { mcpListenerSchema, mcpTool, mcpTrigger } from "triggerline/mcp";
import { expect, test } from "vitest";
import { z } from "zod";
import { runScript } from "../../support/processes.js";
import { temporaryDirectory } from "../../support/resources.js";
import { add, authorizedBy, connect, serve } from "./support.js";

const handler = () => "";
const jwt = { issuer: "issuer", audience: "audience" };

function problemWith(listener: object, service: any = { tools: { add } }) {
  try {
    mcpTrigger({ port: 0, ...listener }, service);
  } catch (error) {
    expect(error).toBeInstanceOf(OptionsError);
    return (error as Error).message;
  }
  return "none";
}

test.each([
  [{ sesionMode: "AUTO" }, 'Did you mean "sessionMode"?'],
  [{ allowedHosts: ["https://mcp.example.com"] }, "allowedHosts.0: expected a host name with no scheme"],
  [{ cors: { allowOrigins: ["*"], allowCredentials: true } }, "List the origins"],
  [{ auth: { scopes: ["read"] } }, "give at least one of basic, jwt and oauth2"],
  [{ auth: { jwt } }, "exactly one of jwksUrl, publicKey and secret"],
  [{ auth: { jwt: { ...jwt, secret: "hush-hush" } } }, "auth.jwt.secret: must have at least 32 characters"],
  [{ auth: { jwt: { ...jwt, jwksUrl: "http://login.example.com/keys" } } }, "expected an https URL"],
  [{ auth: { oauth2: { url: "https://app:hush-hush@login.example.com" } } }, "with no password"],
  [{ auth: { oauth2: { url: "https://login.example.com", clientSecret: "hush-hush" } } }, "clientId and clientSecret"],
  [{ auth: { basic: { users: [{ username: "ada", password: "" }] } } }, "password: must not be empty"],
  [{ auth: { basic: { users: [{ username: "ada", password: "hush-hush", scopes: ["a b"] }] } } }, "expected one scope"],
])("listener %# is refused, with no secret quoted", (listener, problem) => {
  expect(problemWith(listener)).toContain(problem);
  expect(problemWith(listener)).not.toContain("hush");
});

test.each([
  [{}, "give either tools, or both onListTools and onCallTool"],
  [{ onCallTool: handler }, "both onListTools and onCallTool"],
  [{ tools: {}, onListTools: handler, onCallTool: handler }, "give either tools"],
  [{ tools: {}, options: { instruction: "" } }, 'Did you mean "instructions"?'],
  [{ tools: { "two words": add } }, "a tool's name is 1 to 128 letters"],
  [{ tools: { add: { handle: handler } } }, 'Did you mean "handler"?'],
  [{ tools: { add: { handler, schema: { a: z.number() } } } }, "expected a schema such as z.object"],
  [{ tools: { add: { handler, schema: z.string() } } }, "tools.add.schema: arguments are always an object"],
  [{ tools: { add: { handler, schema: z.object({ at: z.date() }) } } }, "z.iso.datetime()"],
  [{ tools: { add: { handler, scopes: ["admin"] } } }, "Set auth on the listener"],
  [{ tools: { add: { handler, session: true } } }, 'tools.add asks for a session, but sessionMode is "STATELESS"'],
])("service %# is refused", (service, problem) => {
  expect(problemWith({ sessionMode: "STATELESS" }, service)).toContain(problem);
});

test("a broken JSON Schema or public key fails the start", async () => {
  const broken = mcpTool({ schema: { properties: { a: { $ref: "#/$defs/absent" } } }, handler });
  const publicKey = "-----BEGIN PUBLIC KEY-----\nAAAA\n-----END PUBLIC KEY-----";

  await expect(serve({ tools: { broken } })).rejects.toThrow("tools.broken.schema: it is not a valid JSON Schema");
  await expect(serve(undefined, { auth: { jwt: { ...jwt, publicKey } } })).rejects.toThrow(
    "auth.jwt.publicKey cannot be used",
  );
});

test("a listener comes straight from a TOML table", async () => {
  const file = join(temporaryDirectory(), "Config.toml");
  const toml = `
    [mcp]
    port = 0
    path = "/agents"
    idleTimeout = 60
    cors.allowOrigins = ["https://app.example.com"]
    [[mcp.auth.basic.users]]
    username = "ada"
    password = "from-the-file"`;
  writeFileSync(file, toml);
  const { mcp } = loadConfig(z.object({ mcp: mcpListenerSchema }), { files: [file], env: {}, argv: [] });
  const { url, trigger } = await serve(undefined, mcp);
  const { ask } = await connect(url, {}, authorizedBy(`Basic ${btoa("ada:from-the-file")}`));

  expect(trigger.name).toBe("mcp:/agents");
  expect(await ask("add", { a: 1, b: 1 })).toBe("2");
});

test("without the SDK, the import works and the start says what to install", async () => {
  const { stdout } = await runScript(new URL("scripts/without-sdk.ts", import.meta.url));

  expect(stdout).toBe(
    "mcpTrigger needs a package that is not installed. Run: npm install @modelcontextprotocol/server\n",
  );
});
