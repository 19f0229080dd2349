import { startServiceBusEmulator } from "triggerline/emulators";
import { serviceBusInbox } from "triggerline/service-bus";
import { expect, onTestFinished, test } from "vitest";
import { sms, startTwilio } from "../twilio/support.js";
import { INBOX_QUEUE } from "./kinds.js";

test.for([
  ["throttle", "sessionState"],
  ["throttle", "schedule"],
  ["swallowReplies", "sessionState"],
  ["swallowReplies", "schedule"],
] as const)("%s on %s uses up neither an attempt nor the timeout of an inbox's handler", async ([fault, operation]) => {
  const bus = await startServiceBusEmulator({ queues: [INBOX_QUEUE] });
  onTestFinished(() => bus.stop());
  const amqpRetryOptions = { maxRetries: 0, tryTimeout: "3s" } as const;
  const inbox = serviceBusInbox({ connectionString: bus.connectionString, queueName: "inbox", amqpRetryOptions });
  const seen: unknown[] = [];
  const { post } = await startTwilio(
    { inbox, timeout: "1s", retry: { maxAttempts: 1 } },
    { onAny: (event, { stale }) => void seen.push([event.status, stale]) },
  );
  bus.faults[fault]({ operation, count: fault === "throttle" ? 2 : 1 });
  for (const status of ["delivered", "sent"]) await post(sms(status));
  await bus.waitFor("inbox", { active: 0, locked: 0 });
  expect(bus.counts("inbox").deadLettered).toBe(0);
  expect(seen).toEqual([
    ["delivered", false],
    ["sent", true],
  ]);
});
