import { expect, test } from "vitest";
import { gate } from "../../support/app.js";
import { eventually } from "../../support/polling.js";
import { completed, deadLettersOf, fail, listen, QUICK_RETRY, sendNumbers, startBus } from "./support.js";

test("the first settlement stands, whatever the handler does next", async () => {
  const bus = await startBus();
  const second = gate<Error>();
  const { errors } = await listen(
    bus,
    {},
    {
      async onMessage(_, { deadLetter, complete }) {
        void deadLetter({
          deadLetterReason: "Fraud",
          deadLetterErrorDescription: "stolen card",
          propertiesToModify: { score: 9 },
        });
        await complete().catch(second.open);
        fail();
      },
    },
  );
  sendNumbers(bus, 1);
  await bus.waitFor("orders", { deadLettered: 1 });
  expect((await second.opened).message).toMatch(/already settled, by deadLetter/);
  expect(deadLettersOf(bus)).toMatchObject([
    { deadLetterReason: "Fraud", deadLetterErrorDescription: "stolen card", applicationProperties: { score: 9 } },
  ]);
  expect(errors).toEqual([]);
});

test("abandon sets properties, and uses up no attempt", async () => {
  const bus = await startBus();
  const seen: unknown[] = [];
  const properties = { text: "é", count: -2, share: 0.5, when: new Date(1000), yes: true };
  await listen(
    bus,
    { autoComplete: false },
    {
      onMessage({ deliveryCount, applicationProperties }, caller) {
        seen.push([caller.attempt, applicationProperties]);
        return deliveryCount === 0 ? caller.abandon(properties) : caller.complete();
      },
    },
  );
  sendNumbers(bus, 1);
  await completed(bus, 1);
  expect(seen).toEqual([
    [1, {}],
    [1, properties],
  ]);
});

test.each([
  ["an object as a property", (caller: any) => caller.abandon({ nested: {} }), /"nested" must be a string/],
  ["a property over 32 KB", (caller: any) => caller.defer({ big: "x".repeat(40_000) }), /too large/],
  ["a misspelt option", (caller: any) => caller.deadLetter({ reason: "x" }), /deadLetterReason/],
  ["a reason in place of options", (caller: any) => caller.deadLetter("x"), /deadLetterReason/],
  ["session state with no session", (caller: any) => caller.getSessionState(), /Set "sessions"/],
])("%s is refused, and leaves the message to be settled", async (_name, misuse, reason) => {
  const bus = await startBus();
  const refusal = gate<Error>();
  await listen(bus, {}, { onMessage: (_, caller) => misuse(caller).catch(refusal.open) });
  sendNumbers(bus, 1);
  expect((await refusal.opened).message).toMatch(reason);
  await completed(bus, 1);
});

test("a message left unsettled under autoComplete: false is abandoned, with a warning", async () => {
  const bus = await startBus({ maxDeliveryCount: 2 });
  const { logged } = await listen(bus, { autoComplete: false }, { onMessage() {} });
  sendNumbers(bus, 1);
  await bus.waitFor("orders", { deadLettered: 1 });
  expect(logged.filter((entry) => /without settling/.test(entry.message))).toHaveLength(2);
});

test("a handler can call a deferred message back, which is retried in place and keeps its dates", async () => {
  const bus = await startBus();
  const calls: unknown[] = [];
  const due = new Date(5000);
  let deferred: bigint;
  const { trigger } = await listen(
    bus,
    { retry: QUICK_RETRY },
    {
      async onMessage({ body, state, applicationProperties }, caller): Promise<void> {
        calls.push([body, state, caller.attempt, applicationProperties["due"]]);
        if (body === "payment") await trigger.receiveDeferred(deferred);
        else if (state === "active") deferred = await caller.defer();
        else if (caller.attempt === 1) fail();
      },
    },
  );
  bus.send("orders", [{ body: "order", applicationProperties: { due } }, { body: "payment" }]);
  await completed(bus, 2);
  expect(calls).toEqual([
    ["order", "active", 1, due],
    ["payment", "active", 1, undefined],
    ["order", "deferred", 1, due],
    ["order", "deferred", 2, due],
  ]);
});

test("receiveDeferred says what is wrong with a request", async () => {
  const bus = await startBus();
  const { trigger, app, state } = await listen(bus, {}, { onMessage() {} });
  await expect(trigger.receiveDeferred(7n)).rejects.toMatchObject({
    code: "MessageNotFound",
    errorSource: "receiveDeferred",
  });
  await expect(trigger.receiveDeferred(7 as any)).rejects.toThrow(/expected bigint/);
  await expect(trigger.receiveDeferred(7n, { sessionId: "a" })).rejects.toThrow(/only for a listener with "sessions"/);
  await eventually(state).toBe("running");
  await app.stop();
  await expect(trigger.receiveDeferred(7n)).rejects.toThrow(/only while the trigger runs/);
});
