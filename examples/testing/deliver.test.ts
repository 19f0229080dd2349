import { serviceBusTrigger } from "triggerline/service-bus";
import { incomingSms, smsEvent, test } from "triggerline/testing";
import { twilioTrigger } from "triggerline/twilio";
import { expect, vi } from "vitest";
import { shipping, texts } from "./shipping.js";

const parcel = { id: "P-1", grams: 800 };

test("tries again until the carrier answers", async ({ deliver }) => {
  const book = vi.fn().mockRejectedValueOnce(new Error("The carrier is down."));

  const result = await deliver(shipping({ maxGrams: 2000, book }), { body: parcel });

  expect(result).toMatchObject({ outcome: "completed", attempts: 2 });
});

test("gives up after a day, with a listener of its own", async ({ bus, deliver }) => {
  const trigger = serviceBusTrigger(
    {
      connectionString: bus.connectionString,
      entityConfig: { queueName: "parcels" },
      retry: { mode: "reschedule", maxAttempts: 3, delay: "8h", maxDelay: "1d", jitter: 0 },
    },
    shipping({ maxGrams: 2000, book: vi.fn().mockRejectedValue(new Error("The carrier is down.")) }),
  );

  const { outcome, history } = await deliver(trigger, { body: parcel });

  expect(outcome).toBe("deadLettered");
  expect(history).toMatchObject([{ delayMs: 8 * 3_600_000 }, { delayMs: 16 * 3_600_000 }, { kind: "deadLetter" }]);
});

test("books a scheduled parcel when its time comes", async ({ bus, clock, startApp, logs }) => {
  const listener = { connectionString: bus.connectionString, entityConfig: { queueName: "parcels" } };
  await startApp({ triggers: [serviceBusTrigger(listener, shipping({ maxGrams: 2000, book: vi.fn() }))] });
  bus.send("parcels", { body: parcel, scheduledEnqueueTimeUtc: new Date(clock.now() + 3_600_000) });

  await clock.advance("1h");

  await bus.waitFor("parcels", (_counts, totals) => totals.completed === 1);
  expect(logs).toContainEqual(expect.objectContaining({ message: "parcel booked", id: "P-1" }));
});

test("notes a number that a text did not reach", async ({ deliver }) => {
  const unreachable = new Set<string>();

  await deliver(texts(unreachable), smsEvent("undelivered", { To: "+12025550123" }));

  expect([...unreachable]).toEqual(["+12025550123"]);
});

test("answers a text", async ({ twilio, deliver }) => {
  const trigger = twilioTrigger({ host: "127.0.0.1", port: 0, authToken: twilio.authToken }, texts(new Set()));

  const { twiml } = await deliver(trigger, incomingSms({ Body: "Where is my parcel?" }));

  expect(twiml).toContain("on its way");
});
