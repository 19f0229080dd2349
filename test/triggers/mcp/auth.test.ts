import { generateKeyPairSync, type KeyObject } from "node:crypto";
import { once } from "node:events";
import { createServer, type IncomingMessage, type ServerResponse } from "node:http";
import type { AddressInfo } from "node:net";
import { text } from "node:stream/consumers";
import { ClientCredentialsProvider } from "@modelcontextprotocol/client";
import { SignJWT, UnsecuredJWT } from "jose";
import { movableClock } from "triggerline";
import { mcpTool } from "triggerline/mcp";
import { describe, expect, onTestFinished, test } from "vitest";
import { freePort } from "../../support/resources.js";
import { authorizedBy, connect, openSession, pairings, ping, rpc, send, serve } from "./support.js";

const tools = {
  whoami: mcpTool({ handler: (_, { auth, log }) => (log.info("asked"), auth) }),
  purge: mcpTool({ scopes: ["write", "admin"], handler: () => "purged" }),
};
const purge = rpc("tools/call", { name: "purge" });
const [issuer, audience] = ["https://login.example.com", "https://mcp.example.com/mcp"];
const secret = "a-shared-key-of-thirty-two-chars";
const jwt = { issuer, audience, secret };

const bearer = (token: string) => ({ authorization: `Bearer ${token}` });
const basic = (pair: string) => ({ authorization: `Basic ${Buffer.from(pair).toString("base64")}` });
const statusOf = async (url: string, headers: Record<string, string>) => (await send(url, ping, headers)).status;
const inSeconds = (seconds: number) => Math.floor(Date.now() / 1000) + seconds;
const claimsOf = (claims: object) => ({ iss: issuer, aud: audience, sub: "ada", exp: inSeconds(3600), ...claims });

function sign(claims: object = {}, key: KeyObject | string = secret, kid?: string) {
  const signer = new SignJWT(claimsOf(claims)).setProtectedHeader({
    alg: typeof key === "string" ? "HS256" : "ES256",
    kid,
  });
  return signer.sign(typeof key === "string" ? Buffer.from(key) : key);
}

/** An authorization server on loopback, which answers with the JSON that `answer` returns, if any. */
async function authority(
  answer: (form: URLSearchParams, request: IncomingMessage, response: ServerResponse) => unknown,
) {
  const server = createServer((request, response) => {
    void text(request).then(async (body) => {
      const json = await answer(new URLSearchParams(body), request, response);
      if (json && json !== response) response.setHeader("content-type", "application/json").end(JSON.stringify(json));
    });
  });
  await once(server.listen(0, "127.0.0.1"), "listening");
  onTestFinished(() => server.close().closeAllConnections());
  return `http://127.0.0.1:${(server.address() as AddressInfo).port}`;
}

test("basic auth checks the user, the password and the scopes", async () => {
  const users = [
    { username: "ada", password: "pässword:one", scopes: ["read"] },
    { username: "bob", password: "password-two" },
  ];
  const { url, logged } = await serve({ tools }, { auth: { basic: { users }, scopes: ["read"] } });
  const { call } = await connect(url, {}, authorizedBy(basic("ada:pässword:one").authorization));

  expect((await call("whoami")).structuredContent).toEqual({
    scheme: "basic",
    subject: "ada",
    scopes: ["read"],
    claims: {},
  });
  expect(await send(url, ping)).toMatchObject({
    status: 401,
    headers: { "www-authenticate": expect.stringMatching(/^Basic realm/) },
  });
  for (const pair of ["ada:password-two", "eve:password-two", "ada:", ""])
    expect(await statusOf(url, basic(pair))).toBe(401);
  expect(await statusOf(url, bearer("password-two"))).toBe(401);
  expect(await statusOf(url, basic("bob:password-two"))).toBe(403);
  expect(logged).toContainEqual(expect.objectContaining({ message: "asked", subject: "ada", tool: "whoami" }));
  expect(JSON.stringify(logged)).not.toMatch(/ssword/);
});

describe("JWT", () => {
  test.each(pairings)("a tool sees the caller, and needs all its scopes, with $label", async (pairing) => {
    const { url } = await serve({ tools }, { ...pairing.listener, auth: { jwt, scopes: ["read"] } });
    const as = async (scope: unknown) => connect(url, pairing.client, authorizedBy(`Bearer ${await sign({ scope })}`));
    const [writer, admin] = [await as("read write"), await as(["read", "write", "admin"])];

    expect((await writer.call("whoami")).structuredContent).toMatchObject({
      scheme: "jwt",
      subject: "ada",
      scopes: ["read", "write"],
      claims: { iss: issuer },
    });
    await expect(writer.call("purge")).rejects.toThrow(/scope/i);
    expect(await admin.ask("purge")).toBe("purged");
  });

  test("a missing scope gets a challenge that names them all, also in a batch", async () => {
    const { url } = await serve({ tools }, { auth: { jwt: { ...jwt, scopeKey: "scp" }, scopes: ["read"] } });
    const headers = bearer(await sign({ scp: "read write", scope: "admin" }));

    for (const body of [purge, [{ ...ping, id: 2 }, purge]]) {
      expect(await send(url, body, headers)).toMatchObject({
        status: 403,
        headers: { "www-authenticate": 'Bearer realm="mcp", error="insufficient_scope", scope="read write admin"' },
        body: expect.stringContaining("lacks the scope admin."),
      });
    }
  });

  test("a token that is not for this server, now, is refused, and never repeated", async () => {
    const { url, logged } = await serve({ tools }, { auth: { jwt: { ...jwt, clockSkew: "5m" } } });
    const tokens = [
      await sign({ iss: "https://other.example" }),
      await sign({ aud: "another-service" }),
      await sign({ exp: inSeconds(-600) }),
      await sign({ exp: undefined }),
      await sign({ nbf: inSeconds(600) }),
      await sign({}, "another-key-of-thirty-two-chars!"),
      new UnsecuredJWT(claimsOf({})).encode(),
      "not-a-jwt-at-all",
    ];

    for (const token of tokens) {
      const response = await send(url, ping, bearer(token));
      expect(response).toMatchObject({
        status: 401,
        headers: { "www-authenticate": 'Bearer realm="mcp", error="invalid_token"' },
      });
      expect(JSON.stringify([response, logged])).not.toContain(token);
    }
    expect(await statusOf(url, bearer(await sign({ exp: inSeconds(-60) })))).toBe(200);
  });

  test("a public key checks signatures, and is no HMAC key", async () => {
    const keys = generateKeyPairSync("ec", { namedCurve: "P-256" });
    const publicKey = keys.publicKey.export({ type: "spki", format: "pem" }) as string;
    const { url } = await serve({ tools }, { auth: { jwt: { issuer, audience, publicKey } } });

    expect(await statusOf(url, bearer(await sign({}, keys.privateKey)))).toBe(200);
    expect(await statusOf(url, bearer(await sign({}, publicKey)))).toBe(401);
  });

  test("keys come from jwksUrl, and its outage is a 503", async () => {
    const { publicKey, privateKey } = generateKeyPairSync("ec", { namedCurve: "P-256" });
    let isUp = false;
    const keys = [{ ...publicKey.export({ format: "jwk" }), kid: "one" }];
    const jwksUrl = await authority((_, __, response) => (isUp ? { keys } : response.writeHead(500).end()));
    const { url, logged } = await serve({ tools }, { auth: { jwt: { issuer, audience, jwksUrl } } });
    const good = bearer(await sign({}, privateKey, "one"));

    expect(await statusOf(url, good)).toBe(503);
    expect(JSON.stringify(logged)).toContain("Cannot get the keys from auth.jwt.jwksUrl");
    isUp = true;
    expect(await statusOf(url, good)).toBe(200);
    expect(await statusOf(url, bearer(await sign({}, privateKey, "two")))).toBe(401);
    expect(await statusOf(url, bearer(await sign()))).toBe(401);
  });

  test("a session belongs to whoever opened it, across their tokens", async () => {
    const users = [{ username: "ada", password: "password-one" }];
    const { url } = await serve({ tools }, { sessionMode: "STATEFUL", auth: { jwt, basic: { users } } });
    const session = await openSession(url, bearer(await sign()));
    const nameless = await openSession(url, bearer(await sign({ sub: undefined, jti: "1" })));

    expect(await statusOf(url, { ...session, ...bearer(await sign({ jti: "renewed" })) })).toBe(200);
    expect(await statusOf(url, { ...session, ...bearer(await sign({ sub: "bob" })) })).toBe(404);
    expect(await statusOf(url, { ...session, ...basic("ada:password-one") })).toBe(404);
    expect(await statusOf(url, session)).toBe(401);
    expect(await statusOf(url, { ...nameless, ...bearer(await sign({ sub: undefined, jti: "2" })) })).toBe(404);
  });

  test("the official client finds the authorization server by itself, and gets a token", async () => {
    const port = await freePort();
    const resource = `http://127.0.0.1:${port}/mcp`;
    const login: string = await authority(async (form, { url }) =>
      url === "/token"
        ? { token_type: "Bearer", access_token: await sign({ aud: form.get("resource"), scope: "read" }) }
        : {
            issuer: login,
            authorization_endpoint: login,
            token_endpoint: `${login}/token`,
            response_types_supported: ["code"],
          },
    );
    const resourceMetadata = { resource, authorizationServers: [login] };
    await serve({ tools }, { port, auth: { jwt: { ...jwt, audience: resource }, scopes: ["read"], resourceMetadata } });
    const authProvider = new ClientCredentialsProvider({
      clientId: "agent",
      clientSecret: "agent-secret",
      expectedIssuer: login,
    });

    const { call } = await connect(resource, {}, { authProvider });

    expect((await call("whoami")).structuredContent).toMatchObject({ subject: "ada" });
  });
});

describe("OAuth2 introspection", () => {
  const answers = (): Record<string, object> => ({
    "good+/=": { active: true, username: "ada", scope: "read", aud: [audience], token: "good+/=" },
    revoked: { active: false, aud: audience },
    foreign: { active: true, aud: "another-service" },
    expired: { active: true, aud: audience, exp: inSeconds(-1) },
    refresh: { active: true, aud: audience, token_type: "refresh_token" },
  });

  test("asks the endpoint, as a client, about each token that is no JWT of its own, and holds it to the audience", async () => {
    const askers: unknown[] = [];
    const endpoint = await authority(
      (form, { headers }) => (askers.push(headers.authorization), answers()[form.get("token")!]),
    );
    const oauth2 = { url: endpoint, clientId: "mcp server", clientSecret: "s3cret:é" };
    const { url } = await serve({ tools }, { auth: { jwt, oauth2 } });

    expect(await statusOf(url, bearer(await sign()))).toBe(200);
    for (const token of ["revoked", "foreign", "expired", "refresh"])
      expect(await statusOf(url, bearer(token))).toBe(401);
    expect(askers).toEqual(Array(4).fill(basic("mcp%20server:s3cret%3A%C3%A9").authorization));
    const caller = await (await connect(url, {}, authorizedBy("Bearer good+/="))).ask("whoami");
    expect(JSON.parse(caller)).toMatchObject({ scheme: "oauth2", subject: "ada", scopes: ["read"] });
    expect(caller).not.toContain("good");
  });

  test("cacheFor spares the endpoint, but never past the token's expiry", async () => {
    const clock = movableClock();
    const exp = clock.now() / 1000 + 900;
    let asked = 0;
    const endpoint = await authority(() => (asked++, { active: true, exp }));
    const { url } = await serve({ tools }, { auth: { oauth2: { url: endpoint, cacheFor: "10m" } } }, { clock });
    const after = async (wait: `${number}m`) => [
      await clock.advance(wait).then(() => statusOf(url, bearer("token"))),
      asked,
    ];

    expect([await after("0m"), await after("5m"), await after("6m"), await after("5m")]).toEqual([
      [200, 1],
      [200, 1],
      [200, 2],
      [401, 3],
    ]);
  });

  test.each<[string, (response: ServerResponse, token: string) => unknown, string]>([
    ["refuses the client", (response) => response.writeHead(401).end(), "answered 401"],
    ["redirects", (response) => response.writeHead(307, { location: "/elsewhere" }).end(), "answered 307"],
    ["sends no JSON", (response, token) => response.end(token), "did not answer with an introspection result"],
    ["sends a wrong type", () => ({ active: "false" }), "did not answer with an introspection result"],
    ["sends too much", () => ({ active: true, padding: "x".repeat(300_000) }), "at most 256 KiB"],
    ["hangs", () => undefined, "did not answer."],
  ])("an endpoint that %s gives 503, and a log line with no secret", async (fault, answer, problem) => {
    const endpoint = await authority((form, _, response) => answer(response, form.get("token")!));
    const requestTimeout = fault === "hangs" ? "50ms" : "30s";
    const oauth2 = { url: endpoint, clientId: "mcp", clientSecret: "opaque-client", requestTimeout } as const;
    const { url, logged } = await serve({ tools }, { auth: { oauth2 } });

    const response = await send(url, ping, bearer("opaque-bearer"));

    expect(response.status).toBe(503);
    expect(JSON.stringify(logged)).toContain(problem);
    expect(JSON.stringify([response, logged])).not.toContain("opaque");
  });
});
