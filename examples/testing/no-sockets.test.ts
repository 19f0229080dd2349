import { recordingCaller, serviceBusMessage, smsEvent, twilioContext } from "triggerline/testing";
import { expect, test, vi } from "vitest";
import { shipping, texts } from "./shipping.js";

test("defers a parcel that is on hold", async () => {
  const message = serviceBusMessage({ body: { id: "P-1", grams: 800 }, applicationProperties: { onHold: true } });
  const caller = recordingCaller();

  await shipping({ maxGrams: 2000, book: vi.fn() }).onMessage!(message, caller);

  expect(caller.settlement).toEqual({ kind: "defer" });
});

test("notes a number that a text did not reach", async () => {
  const unreachable = new Set<string>();

  await texts(unreachable).sms!.onUndelivered!(smsEvent("undelivered", { To: "+12025550123" }), twilioContext());

  expect([...unreachable]).toEqual(["+12025550123"]);
});
