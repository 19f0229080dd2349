import { movableClock } from "triggerline";
import { serviceBusTrigger } from "triggerline/service-bus";
import { smsEvent, test } from "triggerline/testing";
import { twilioTrigger } from "triggerline/twilio";
import { describe, expect, vi } from "vitest";
import { gate } from "../support/app.js";

const servers = () => process.getActiveResourcesInfo().filter((kind) => kind === "TCPServerWrap").length;
const ordersOn = ({ connectionString }, onMessage) =>
  serviceBusTrigger({ connectionString, entityConfig: { queueName: "orders" } }, { onMessage });

test("nothing listens until it is used", async ({ deliver, startApp }) => {
  await startApp({ triggers: [] });
  expect(servers()).toBe(0);

  await deliver({ onAny() {} }, smsEvent("sent"));
  expect(servers()).toBe(1);

  await deliver({ onMessage() {} }, { body: 1 });
  expect(servers()).toBe(2);
});

test("the emulators and the app share the test's clock", async ({ bus, twilio, clock, startApp, deliver }) => {
  const trigger = ordersOn(bus, () => {});
  const times = [];
  const middleware = (delivery, next) => {
    times.push(delivery.clock.now(), delivery.createdAt);
    return next();
  };
  await startApp({ triggers: [trigger], middleware: [middleware] });
  await deliver(trigger, { body: 1 });
  const tomorrow = Date.now() + 86_400_000;

  await clock.advance("1d");

  expect((await deliver(trigger, { body: 2 })).outcome).toBe("completed");
  expect(Math.min(...times.slice(2), bus.clock.now(), twilio.clock.now())).toBeGreaterThanOrEqual(tomorrow);
});

test("the Twilio emulator reaches an app", async ({ twilio, startApp }) => {
  const onReceived = vi.fn();
  const trigger = twilioTrigger({ host: "127.0.0.1", port: 0, authToken: twilio.authToken }, { sms: { onReceived } });
  await startApp({ triggers: [trigger] });

  await twilio.sendInboundMessage({ url: trigger.callbackUrl(), body: "hello" });

  expect(onReceived.mock.calls[0][0].Body).toBe("hello");
});

test("a trigger can be started again once its app has stopped", async ({ bus, startApp, deliver }) => {
  const trigger = ordersOn(bus, () => {});
  const app = await startApp({ triggers: [trigger] });
  await deliver(trigger, { body: 1 });
  await expect(startApp({ triggers: [trigger] })).rejects.toThrow("already running");

  await app.stop();
  await startApp({ triggers: [trigger] });

  expect((await deliver(trigger, { body: 2 })).outcome).toBe("completed");
});

describe("on a frozen clock", () => {
  test.override("clock", () => movableClock({ frozen: true, start: new Date("2030-01-01") }));

  test("deliver needs no time to pass", async ({ deliver, clock }) => {
    const result = await deliver({ onMessage: () => Promise.reject(new Error("down")) }, { body: 1 });

    expect(result).toMatchObject({ outcome: "deadLettered", attempts: 5 });
    expect(clock.now()).toBe(Date.parse("2030-01-01"));
  });
});

describe.concurrent("tests that run at once", () => {
  const days = [1, 2, 3, 4];
  const allHandling = gate();
  let handling = 0;

  test.for(days)("share no queue, clock or log (%i)", async (day, { bus, clock, logs, deliver, expect }) => {
    await clock.advance(`${day}d`);
    const trigger = ordersOn(bus, async ({ body }, { log }) => {
      log.info("handled", { day: body });
      if (++handling === days.length) allHandling.open();
      await allHandling.opened;
    });

    await deliver(trigger, { messageId: "same", body: day });

    expect(bus.totals("orders")).toMatchObject({ enqueued: 1, completed: 1 });
    expect(Math.round((clock.now() - Date.now()) / 86_400_000)).toBe(day);
    expect(logs.filter(({ message }) => message === "handled")).toMatchObject([{ day }]);
  });
});

describe.concurrent("a trigger that two tests share", () => {
  const trigger = { name: "shared", kind: "custom", async start() {}, async stop() {} };
  const [started, refused] = [gate(), gate()];

  test("runs in the first", async ({ startApp, expect }) => {
    const app = await startApp({ triggers: [trigger] });
    started.open();
    await refused.opened;
    expect(app.health().triggers).toMatchObject([{ state: "running" }]);
  });

  test("is refused in the second", async ({ startApp, expect }) => {
    await started.opened;
    await expect(startApp({ triggers: [trigger] }).finally(refused.open)).rejects.toThrow("inside each test");
  });
});
