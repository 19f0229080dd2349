import { fileInbox } from "triggerline";
import { pointAtTwilioEmulator, startTwilioEmulator, type TwilioEmulatorOptions } from "triggerline/emulators";
import type { TwilioListener, TwilioService } from "triggerline/twilio";
import twilio from "twilio";
import { expect, onTestFinished, test, vi } from "vitest";
import { temporaryDirectory } from "../../support/resources.js";
import { startTwilio } from "./support.js";

async function setUp(listener: TwilioListener, service: TwilioService, options?: TwilioEmulatorOptions) {
  const emulator = await startTwilioEmulator(options);
  onTestFinished(() => emulator.stop());
  const { accountSid, authToken } = emulator;
  const { trigger } = await startTwilio({ authToken, publicUrl: undefined, ...listener }, service);
  const client = pointAtTwilioEmulator(twilio(accountSid, authToken), emulator.url);
  return { emulator, trigger, client, parties: { from: emulator.phoneNumber, to: "+12025550142" } };
}

test.for(["without", "with"])(
  "%s an inbox, repeated and reordered callbacks leave every status right",
  async (mode) => {
    const histories = new Map<string, string[]>();
    let stale = 0;
    const onAny = (event, context) =>
      context.stale ? (stale += 1) : histories.set(event.sid, [...(histories.get(event.sid) ?? []), event.status]);
    const { emulator, trigger, client, parties } = await setUp(
      { inbox: mode === "with" ? fileInbox(temporaryDirectory()) : undefined },
      { sms: { onAny } },
      { faults: { seed: 7, duplicates: 0.4, reordering: 0.4 } },
    );
    emulator.scriptMessages(parties.to, { status: "read" });
    const send = () => client.messages.create({ ...parties, body: "Hello", statusCallback: trigger.callbackUrl() });
    const messages = await Promise.all(Array.from({ length: 50 }, send));
    await emulator.idle();
    const distinct = new Set(emulator.attempts().map(({ sid, status }) => sid + status)).size;
    await vi.waitFor(() => expect(stale + [...histories.values()].flat().length).toBe(distinct), 30_000);
    for (const { sid } of messages)
      expect(histories.get(sid)!.join(" ")).toMatch(/^(queued )?(sending )?(sent )?(delivered )?read$/);
    expect(stale).toBeGreaterThan(0);
    expect(emulator.attempts().length).toBeGreaterThan(distinct);
  },
);

test("callbackUrl makes Twilio try again after a 500, and brings its query back", async () => {
  const onDelivered = vi.fn().mockRejectedValueOnce(new Error("down"));
  const { emulator, trigger, client, parties } = await setUp({}, { sms: { onDelivered } });
  const query = { note: "O'Neil & (sons) é+~*" };
  await client.messages.create({ ...parties, body: "Hello", statusCallback: trigger.callbackUrl({ query }) });
  await emulator.idle();
  expect(onDelivered.mock.calls.map(([, context]) => context.query)).toEqual([query, query]);
});

test("a call reports each stage by GET, asks for its TwiML, and reports its recording", async () => {
  const seen: string[] = [];
  const { emulator, trigger, client, parties } = await setUp(
    {},
    {
      onAny: (event) => seen.push(`${event.kind} ${event.status}`),
      call: { onIncoming: () => "<Response><Say>Hello</Say></Response>" },
    },
  );
  await client.calls.create({
    ...parties,
    url: trigger.callbackUrl({ voice: true }),
    statusCallback: trigger.callbackUrl(),
    statusCallbackMethod: "GET",
    statusCallbackEvent: ["initiated", "ringing", "answered", "completed"],
    record: true,
    recordingStatusCallback: trigger.callbackUrl(),
  });
  await emulator.idle();
  const stages = ["initiated", "ringing", "in-progress", "completed"].map((status) => `call ${status}`);
  expect(seen.toSorted()).toEqual([...stages, "incomingCall in-progress", "recording completed"].toSorted());
});

test("an inbound MMS and an inbound call get their replies", async () => {
  const { emulator, trigger } = await setUp(
    {},
    {
      sms: { onIncoming: ({ media }) => `<Response><Message>${media.length} picture</Message></Response>` },
      call: { onIncoming: () => "<Response><Say>Welcome</Say></Response>" },
    },
  );
  const media = [{ url: "https://media.example/1.png", contentType: "image/png" }];
  expect((await emulator.sendInboundMessage({ url: trigger.callbackUrl(), media })).replies).toEqual(["1 picture"]);
  expect((await emulator.sendInboundCall({ url: trigger.callbackUrl({ voice: true }) })).replies).toEqual(["Welcome"]);
});
