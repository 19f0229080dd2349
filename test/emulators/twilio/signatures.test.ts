import { execFileSync } from "node:child_process";
import twilio from "twilio";
import { expect, test } from "vitest";
import { buildWebhook } from "../../../emulators/twilio/webhooks/build.js";
import { postWebhook } from "../../../emulators/twilio/webhooks/post.js";
import { signWebhook } from "../../../emulators/twilio/webhooks/sign.js";
import { parseTarget } from "../../../emulators/twilio/webhooks/target.js";
import { debianPython, hasPythonModule } from "../../support/processes.js";
import { from, type Received, setUp, startReceiver, to } from "./support.js";

const signatureOf = ({ headers }: Received) => String(headers["x-twilio-signature"]);

/** Webhooks of every kind, as a plain server got them. */
async function collectWebhooks() {
  const { emulator, client } = await setUp();
  const app = await startReceiver();
  const urls = [
    app.url,
    `${app.url}/hooks/é?order=1&note=it's a+b%26c#rc=2`,
    `http://user:p%40ss@localhost:${app.port}/status`,
  ];
  for (const url of urls) {
    await client.messages.create({ from, to, body: "Hi", statusCallback: url });
    for (const method of ["GET", "POST"] as const) {
      const recording = { record: true, recordingStatusCallback: url, recordingStatusCallbackMethod: method };
      await client.calls.create({
        from,
        to,
        url,
        method,
        statusCallback: url,
        statusCallbackMethod: method,
        ...recording,
      });
      await emulator.sendInboundMessage({
        url,
        method,
        body: "a+b=c & 😀\r\n'ü' 100%",
        fields: { apple: "", Zed: "z" },
      });
      await emulator.sendInboundCall({ url, method });
    }
  }
  await emulator.idle();
  expect(app.requests).toHaveLength(36);
  return { authToken: emulator.authToken, requests: app.requests };
}

test("the twilio package accepts every signature, and only under the right token", async () => {
  const { authToken, requests } = await collectWebhooks();
  for (const request of requests) {
    expect(twilio.validateRequest(authToken, signatureOf(request), request.url, request.form)).toBe(true);
    expect(twilio.validateRequest("other", signatureOf(request), request.url, request.form)).toBe(false);
  }
  expect(requests.filter(({ headers }) => headers.authorization === `Basic ${btoa("user:p@ss")}`)).toHaveLength(12);
});

test.skipIf(!hasPythonModule("twilio"))("Debian's python3-twilio accepts every signature", async () => {
  const { authToken, requests } = await collectWebhooks();
  const script = `
import json, sys
from twilio.request_validator import RequestValidator
print(json.dumps([RequestValidator(token).validate(*request) for token, *request in json.load(sys.stdin)]))`;
  const cases = [authToken, "other"].flatMap((token) =>
    requests.map((request) => [token, request.url, request.form, signatureOf(request)]),
  );
  const verdicts = JSON.parse(execFileSync(debianPython, ["-c", script], { input: JSON.stringify(cases) }).toString());
  expect(verdicts).toEqual(cases.map(([token]) => token === authToken));
});

test.for([
  ["message", "partially_delivered", { MessageStatus: "partially_delivered" }],
  ["message", "undelivered", { ErrorCode: "30003" }],
  ["message", "received", { SmsStatus: "received", Body: "" }],
  ["call", "no-answer", { CallStatus: "no-answer", SequenceNumber: "0" }],
  ["recording", "absent", { RecordingStatus: "absent" }],
  ["inbound-call", "ringing", { Direction: "inbound" }],
] as const)("a lone %s webhook of status %s can be built, signed and posted", async ([kind, status, expected]) => {
  const app = await startReceiver();
  const target = parseTarget(app.url);
  const fields = buildWebhook({ kind, status, accountSid: "AC1", fields: { Extra: "1" } });
  expect(await postWebhook(signWebhook(target, fields, "token"), target.rules)).toMatchObject({ statusCode: 200 });
  const request = app.requests[0]!;
  expect(request.form).toMatchObject({ ...expected, Extra: "1" });
  expect(twilio.validateRequest("token", signatureOf(request), request.url, request.form)).toBe(true);
});

test("a misspelled status gets a suggestion", () => {
  expect(() => buildWebhook({ kind: "message", status: "deliverd", accountSid: "AC1" })).toThrow('mean "delivered"');
});
