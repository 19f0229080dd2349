// Applies entries to two accounts at once, each in order, though one entry fails at first.
import { createApp } from "triggerline";
import { startServiceBusEmulator } from "triggerline/emulators";
import { serviceBusTrigger } from "triggerline/service-bus";
import { z } from "zod";

const bus = await startServiceBusEmulator({ queues: [{ name: "entries", requiresSession: true }] });
const Account = z.object({ balance: z.int(), applied: z.coerce.bigint() });

const accounts = serviceBusTrigger(
  {
    connectionString: bus.connectionString,
    entityConfig: { queueName: "entries" },
    sessions: { maxConcurrentSessions: 2 },
    retry: { delay: "200ms" },
  },
  {
    schema: z.object({ cents: z.int() }),
    async onMessage({ body, sessionId, sequenceNumber }, caller) {
      if (body.cents === -300 && caller.attempt === 1) {
        console.log(`${sessionId}: ${body.cents} failed, and later entries wait for it`);
        throw new Error("The ledger is busy.");
      }
      const account = Account.parse((await caller.getSessionState()) ?? { balance: 0, applied: 0 });
      // Delivery is at least once, so the state remembers the last entry that it includes.
      if (sequenceNumber <= account.applied) return;
      const balance = account.balance + body.cents;
      await caller.setSessionState({ balance, applied: String(sequenceNumber) });
      console.log(`${sessionId}: ${body.cents} makes ${balance}`);
    },
  },
);

const app = createApp({ triggers: [accounts], log: { level: "error" } });
await app.start();
for (const cents of [1000, -300, 50]) bus.send("entries", { sessionId: "savings", body: { cents } });
for (const cents of [20, 5]) bus.send("entries", { sessionId: "travel", body: { cents } });

await bus.waitFor("entries", { active: 0, locked: 0 });
await app.stop();
await bus.stop();
