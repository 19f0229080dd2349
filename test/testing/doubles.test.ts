import {
  callEvent,
  incomingSms,
  recordingBatchContext,
  recordingCaller,
  serviceBusMessage,
  smsEvent,
  test,
  twilioContext,
} from "triggerline/testing";
import { expect, vi } from "vitest";
import { runScript } from "../support/processes.js";

test("a built message has the fields of a delivered one", async ({ deliver }) => {
  const fields = { body: { id: 1 }, messageId: "a", subject: "s", applicationProperties: { tenant: "t" } };
  const onMessage = vi.fn();
  await deliver({ onMessage }, fields);
  const [delivered] = onMessage.mock.calls[0];
  const { lockToken, enqueuedTimeUtc, lockedUntilUtc, enqueuedSequenceNumber, ...fixed } = delivered;

  const built = serviceBusMessage(fields);

  expect(Object.keys(built).sort()).toEqual(Object.keys(delivered).sort());
  expect(built).toMatchObject(fixed);
});

test("a built message's bytes follow its body", () => {
  const bodies = [Buffer.from("a,b"), { total: 1n }, undefined];

  expect(bodies.map((body) => serviceBusMessage({ body }).rawBody.toString())).toEqual(["a,b", '{"total":"1"}', ""]);
});

test.for([
  ["complete", undefined, {}],
  ["abandon", { tries: 1 }, { propertiesToModify: { tries: 1 } }],
  ["defer", undefined, {}],
  ["deadLetter", undefined, { deadLetterReason: "DeadLetteredByHandler" }],
  ["deadLetter", { deadLetterReason: "R", deadLetterErrorDescription: "D", propertiesToModify: { a: 1 } }],
])("a caller records %s(%j), once", async ([kind, argument, recorded = argument]) => {
  const caller = recordingCaller();
  expect(caller.settlement).toBeUndefined();

  await caller[kind](argument);

  await expect(caller.complete()).rejects.toThrow("already settled");
  expect(caller.settlement).toEqual(Object.assign({ kind }, recorded));
});

test("a caller has the attempt, signal, sequence number and log that a test needs", async () => {
  const signal = AbortSignal.abort();
  const caller = recordingCaller({ attempt: 3, signal, sequenceNumber: 7n });

  caller.log.warn("late", { id: 1 });

  expect(await caller.defer()).toBe(7n);
  expect(caller).toMatchObject({ attempt: 3, signal, logs: [{ message: "late", id: 1 }] });
});

test("session state comes back as the broker would give it", async () => {
  const { getSessionState, setSessionState } = recordingCaller({ sessionState: { step: 1 } });
  expect(await getSessionState()).toEqual({ step: 1 });

  await setSessionState({ at: new Date(0) });
  expect(await getSessionState()).toEqual({ at: "1970-01-01T00:00:00.000Z" });

  await setSessionState(null);
  expect(await getSessionState()).toBeUndefined();
});

test("a batch's context records failures and settlements by message", async () => {
  const [first, second] = [1, 2].map((body) => serviceBusMessage({ body }));
  const context = recordingBatchContext();

  context.fail(first, "bad");
  await context.callerOf(second).complete();

  expect([...context.failures]).toEqual([[first, "bad"]]);
  expect([first, second].map((message) => context.callerOf(message).settlement)).toEqual([
    undefined,
    { kind: "complete" },
  ]);
});

test("Twilio events have new SIDs, unless one is given", () => {
  const sent = smsEvent("sent");

  expect(smsEvent("sent").sid).not.toBe(sent.sid);
  expect(smsEvent("delivered", { MessageSid: sent.sid })).toMatchObject({ sid: sent.sid, MessageStatus: "delivered" });
  expect(callEvent("busy")).toMatchObject({ kind: "call", status: "busy", sid: expect.stringMatching(/^CA\w{32}$/) });
  expect(incomingSms({ Body: "STOP" })).toMatchObject({ status: "received", Body: "STOP", media: [] });
  expect(twilioContext({ stale: true })).toMatchObject({ attempt: 1, stale: true, query: {} });
});

test("the builders work outside vitest", async () => {
  const { stdout, stderr } = await runScript(new URL("fixtures/outside-vitest.ts", import.meta.url));

  expect({ stdout, stderr }).toEqual({ stdout: "delivered\n", stderr: "" });
});
