// An invoice fails for two hours of emulated time, is dead-lettered, and is redriven once the fault is mended.
import { createApp } from "triggerline";
import { startServiceBusEmulator } from "triggerline/emulators";
import { serviceBusDeadLetters, type ServiceBusListener, serviceBusTrigger } from "triggerline/service-bus";

const bus = await startServiceBusEmulator({ queues: [{ name: "invoices", requiresDuplicateDetection: true }] });
const listener: ServiceBusListener = {
  connectionString: bus.connectionString,
  entityConfig: { queueName: "invoices" },
  retry: { mode: "reschedule", maxAttempts: 3, delay: "1h" },
};

let printerWorks = false;
const invoices = serviceBusTrigger(listener, {
  onMessage({ messageId }, { attempt }) {
    console.log(`${messageId}, attempt ${attempt}: ${printerWorks ? "printed" : "failed"}`);
    if (!printerWorks) throw new Error("The printer is out of paper.");
  },
});

const app = createApp({ triggers: [invoices], clock: bus.clock, log: { level: "error" } });
await app.start();
bus.send("invoices", { messageId: "INV-1", body: { cents: 4200 } });
for (const failures of [1, 2]) {
  await bus.waitFor("invoices", (_counts, totals) => totals.completed === failures);
  await bus.advance("1h");
}
await bus.waitFor("invoices", { deadLettered: 1 });

const deadLetters = serviceBusDeadLetters(listener);
for await (const { messageId, attempts, deadLetterErrorDescription } of deadLetters.list()) {
  console.log(`${messageId} is a dead letter after ${attempts} attempts. ${deadLetterErrorDescription}`);
}
printerWorks = true;
const { done } = await deadLetters.redrive({ reason: "MaxAttemptsExceeded" });
await bus.waitFor("invoices", { active: 0, locked: 0 });
console.log(`${done} redriven, ${bus.counts("invoices").deadLettered} left`);

await deadLetters.close();
await app.stop();
await bus.stop();
