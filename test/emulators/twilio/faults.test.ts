import { movableClock } from "triggerline";
import type { WebhookFaults } from "triggerline/emulators";
import { expect, test } from "vitest";
import { from, setUp, startReceiver, to } from "./support.js";

/** For each message, the statuses in the order that they arrived. */
async function arrivals(faults: WebhookFaults, count = 1) {
  const { emulator, client } = await setUp({ faults });
  const app = await startReceiver();
  emulator.scriptMessages(to, { status: "read" });
  for (let made = 0; made < count; made++)
    await client.messages.create({ from, to, body: "Hi", statusCallback: app.url });
  await emulator.idle();
  expect(emulator.attempts()).toHaveLength(app.requests.length);
  return emulator
    .messages()
    .map(({ sid }) =>
      app.requests.filter(({ form }) => form.MessageSid === sid).map(({ form }) => form.MessageStatus!),
    );
}

test("with no faults, each callback comes once and in order", async () => {
  expect(await arrivals({}, 20)).toEqual(Array.from({ length: 20 }, () => ["sent", "delivered", "read"]));
});

test("certain reordering reverses them, and certain duplicates double them", async () => {
  expect(await arrivals({ reordering: 1 })).toEqual([["read", "delivered", "sent"]]);
  const [doubled] = await arrivals({ duplicates: 1 });
  expect(doubled!.toSorted()).toEqual(["delivered", "delivered", "read", "read", "sent", "sent"]);
});

test("a seed repeats its faults, and they lose no callback", async () => {
  const faults = { duplicates: 0.3, reordering: 0.3, maxDelay: "10ms" } as const;
  const first = await arrivals({ ...faults, seed: 7 }, 40);
  expect(await arrivals({ ...faults, seed: 7 }, 40)).toEqual(first);
  expect(await arrivals({ ...faults, seed: 8 }, 40)).not.toEqual(first);
  for (const statuses of first) expect(new Set(statuses)).toEqual(new Set(["sent", "delivered", "read"]));
});

test("delays are on the clock, and idle says what it waits for", async () => {
  const clock = movableClock({ frozen: true });
  const { emulator, client } = await setUp({ clock });
  const app = await startReceiver();
  emulator.setFaults({ maxDelay: "1h" });
  await client.messages.create({ from, to, body: "Hi", statusCallback: app.url });
  await expect(emulator.idle({ timeout: "50ms" })).rejects.toThrow("waits for the emulator's clock");
  expect(app.requests).toEqual([]);
  await clock.advance("1h");
  await emulator.idle();
  expect(app.values("MessageStatus")).toEqual(["sent", "delivered"]);
});

test("an inbound message that comes twice is answered once", async () => {
  const { emulator } = await setUp({ faults: { duplicates: 1 } });
  const app = await startReceiver((response) => response.setHeader("Content-Type", "text/plain").end("Thanks"));
  const { sid } = await emulator.sendInboundMessage({ url: app.url });
  expect(app.values("MessageSid")).toEqual([sid, sid]);
  expect(emulator.attempts(sid).map(({ duplicate }) => duplicate)).toEqual([false, true]);
  expect(emulator.messages().map(({ direction }) => direction)).toEqual(["inbound", "outbound-reply"]);
});
