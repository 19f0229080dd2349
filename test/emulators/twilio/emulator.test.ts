import { once } from "node:events";
import { OptionsError } from "triggerline";
import { pointAtTwilioEmulator, startTwilioEmulator } from "triggerline/emulators";
import { describe, expect, test } from "vitest";
import { parseTarget } from "../../../emulators/twilio/webhooks/target.js";
import { answerWith, from, loopbackClient, setUp, startReceiver, to } from "./support.js";

const message = { from, to, body: "Hi" };

describe("a client that is pointed at the emulator", () => {
  test("needs only the environment variables, whatever its region", async () => {
    const { env } = (await setUp()).emulator;
    const client = loopbackClient(env.TWILIO_ACCOUNT_SID, env.TWILIO_AUTH_TOKEN, { region: "ie1", edge: "dublin" });
    pointAtTwilioEmulator(client, env.TWILIO_EMULATOR_URL);
    expect((await client.messages.create({ ...message, from: env.TWILIO_PHONE_NUMBER })).status).toBe("queued");
  });

  test("reaches nothing else", async () => {
    const { client } = await setUp();
    const other = await startReceiver();
    for (const uri of [other.url, `${other.url}//127.0.0.1:${other.port}/`]) {
      expect(await client.request({ method: "get", uri })).toMatchObject({ statusCode: 404 });
    }
    await expect(client.verify.v2.services.list()).rejects.toThrow("only Messages and Calls");
    const authStrategy = { getAuthString: async () => "Bearer token" } as never;
    await expect(client.request({ method: "get", uri: other.url, authStrategy })).rejects.toThrow("no OAuth");
    expect(other.requests).toEqual([]);
  });

  test("is refused a missing URL, which would leave it pointed at Twilio", () => {
    expect(() => pointAtTwilioEmulator(loopbackClient("AC1", "token"), undefined as never)).toThrow(
      "TWILIO_EMULATOR_URL",
    );
  });

  test("gets a 401 for a wrong token or account", async () => {
    const { emulator, client } = await setUp();
    const stranger = pointAtTwilioEmulator(loopbackClient(emulator.accountSid, "wrong"), emulator.url);
    await expect(stranger.messages.list()).rejects.toMatchObject({ status: 401, code: 20003 });
    await expect(client.api.accounts("AC1").messages.list()).rejects.toMatchObject({ status: 401, code: 20003 });
  });
});

describe("webhooks go to loopback only", () => {
  // This address reaches the test's own server, but is not a loopback address.
  test.skipIf(process.platform === "win32")("unless the host is allowed", async () => {
    const app = await startReceiver();
    const url = `http://0.0.0.0:${app.port}`;
    const { emulator, client } = await setUp();
    await expect(client.messages.create({ ...message, statusCallback: url })).rejects.toThrow("allowedHosts");
    await expect(client.calls.create({ from, to, url })).rejects.toThrow("allowedHosts");
    await expect(emulator.sendInboundMessage({ url })).rejects.toThrow("allowedHosts");
    const replying = await startReceiver(answerWith(`<Response><Message action="${url}">Hi</Message></Response>`));
    expect((await emulator.sendInboundMessage({ url: replying.url })).error).toContain("allowedHosts");
    await emulator.idle();
    expect(app.requests).toEqual([]);

    const allowing = await setUp({ allowedHosts: ["0.0.0.0"] });
    expect((await allowing.emulator.sendInboundMessage({ url })).statusCode).toBe(200);
  });

  test("and a redirect is not followed", async () => {
    const other = await startReceiver();
    const app = await startReceiver((response) => response.writeHead(307, { Location: other.url }).end());
    const { emulator } = await setUp();
    expect((await emulator.sendInboundMessage({ url: app.url })).statusCode).toBe(307);
    expect(other.requests).toEqual([]);
  });

  test.for(["127.0.0.1.invalid", "localhost.invalid", "localhost@app.invalid"])(
    "and %s does not parse as it",
    (host) => {
      expect(() => parseTarget(`http://${host}/`)).toThrow("allowedHosts");
    },
  );
});

test("a timeline holds statuses and attempts, and no password", async () => {
  const { emulator, client } = await setUp();
  const app = await startReceiver(answerWith("x".repeat(5000), "text/plain", 500));
  const statusCallback = `http://user:hunter2@127.0.0.1:${app.port}/status`;
  emulator.scriptMessages(to, { status: "failed" });
  const { sid } = await client.messages.create({ ...message, statusCallback });
  await emulator.idle();
  expect(emulator.messages()[0]!.timeline).toMatchObject([
    { type: "status", status: "queued" },
    { type: "status", status: "failed" },
    { type: "attempt", sid, url: `${app.url}/status`, ok: false, statusCode: 500, response: "x".repeat(2000) },
  ]);
  expect(JSON.stringify(emulator.messages())).not.toMatch(new RegExp(`hunter2|${emulator.authToken}`));
});

test("history is bounded, and keeps what is still under way", async () => {
  const { emulator, client } = await setUp({ historyLimit: 2 });
  const app = await startReceiver();
  emulator.scriptMessages(to, [{ status: "delivered", after: "1h" }, { status: "delivered" }]);
  for (const body of "abcde") {
    await client.messages.create({ from, to, body, statusCallback: app.url });
    await emulator.idle();
  }
  expect(emulator.messages().map(({ body }) => body)).toEqual(["a", "d", "e"]);
  expect(emulator.attempts()).toHaveLength(5);
});

test("a burst of callbacks all arrive", async () => {
  const { emulator, client } = await setUp();
  const app = await startReceiver();
  await Promise.all(Array.from({ length: 300 }, () => client.messages.create({ ...message, statusCallback: app.url })));
  await emulator.idle();
  expect(app.requests).toHaveLength(600);
});

test.for(["reset", "stop"] as const)("%s cuts open callbacks and drops the rest", async (method) => {
  const { emulator, client } = await setUp();
  const app = await startReceiver(() => {});
  const requested = once(app.server, "request");
  await client.messages.create({ ...message, statusCallback: app.url });
  const [, response] = await requested;
  await Promise.all([once(response, "close"), emulator[method]()]);
  await emulator.idle();
  expect(app.values("MessageStatus")).not.toContain("delivered");
});

test("reset forgets messages and scripts", async () => {
  const { emulator, client } = await setUp();
  emulator.scriptMessages(to, { status: "failed" });
  await client.messages.create(message);
  emulator.reset();
  await client.messages.create(message);
  await emulator.idle();
  expect(emulator.messages()).toMatchObject([{ status: "delivered" }]);
});

test("bad requests get an error body, and health needs no password", async () => {
  const { url, accountSid, authToken } = (await setUp()).emulator;
  const ask = async (method: string, query: string, body?: string | URLSearchParams) => {
    const headers = { Authorization: `Basic ${btoa(`${accountSid}:${authToken}`)}` };
    const address = `${url}/2010-04-01/Accounts/${accountSid}/Messages.json${query}`;
    return (await fetch(address, { method, headers, body })).json();
  };
  expect(await ask("POST", "", new URLSearchParams({ Body: "x".repeat(200_000) }))).toMatchObject({ status: 413 });
  expect(await ask("POST", "", "{}")).toMatchObject({ status: 415 });
  expect(await ask("PUT", "")).toMatchObject({ status: 405, code: 20004 });
  expect(await ask("GET", "?PageSize=0")).toMatchObject({ status: 400 });
  expect(await ask("GET", "?PageToken=%ff")).toMatchObject({ status: 400 });
  expect((await fetch(`${url}/health`)).status).toBe(200);
});

test("mistakes in options and scripts are named", async () => {
  await expect(startTwilioEmulator({ authtoken: "x" } as never)).rejects.toThrow('Did you mean "authToken"?');
  await expect(startTwilioEmulator({ allowedHosts: ["app:3000"] })).rejects.toThrow("no scheme or port");
  const { emulator } = await setUp();
  await expect(startTwilioEmulator({ port: emulator.port })).rejects.toThrow("already in use");
  expect(() => emulator.scriptMessages("nobody", { status: "failed" })).toThrow("expected a phone number");
  expect(() => emulator.scriptMessages(to, { status: "delivered", errorCode: 30003 })).toThrow("errorCode: goes only");
  expect(() => emulator.setFaults({ duplicates: 2 })).toThrow(OptionsError);
});
