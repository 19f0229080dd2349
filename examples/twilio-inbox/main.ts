// Tracks the status of three texts while Twilio repeats and reorders its callbacks, and the database starts out down.
import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { setTimeout } from "node:timers/promises";
import { createApp, fileInbox } from "triggerline";
import { pointAtTwilioEmulator, startTwilioEmulator } from "triggerline/emulators";
import { describeErrorCode, twilioTrigger } from "triggerline/twilio";
import twilio from "twilio";

const emulator = await startTwilioEmulator({ faults: { duplicates: 0.5, reordering: 0.5 } });
const { accountSid, authToken, phoneNumber } = emulator;
const directory = mkdtempSync(join(tmpdir(), "twilio-inbox-"));

const database = { isUp: false, results: new Map<string, string>() };

function save(order: unknown, result: string): void {
  if (!database.isUp) throw new Error("The database is down.");
  database.results.set(String(order), result);
}

const statuses = twilioTrigger(
  { port: 0, host: "127.0.0.1", authToken, inbox: fileInbox(directory), retry: { delay: "100ms", maxDelay: "1s" } },
  {
    sms: {
      onDelivered: (_event, { query }) => save(query["order"], "delivered"),
      onUndelivered: (event, { query }) => save(query["order"], describeErrorCode(event.ErrorCode).description),
    },
  },
);

const app = createApp({ triggers: [statuses], log: { level: "error" } });
await app.start();

const client = pointAtTwilioEmulator(twilio(accountSid, authToken), emulator.url);
const phones = { A1: "+12025550101", A2: "+12025550102", A3: "+12025550103" };
emulator.scriptMessages(phones.A2, { status: "undelivered", errorCode: 30_005 });
for (const [order, to] of Object.entries(phones)) {
  const statusCallback = statuses.callbackUrl({ query: { order } });
  await client.messages.create({ from: phoneNumber, to, body: `Order ${order} has shipped.`, statusCallback });
}

await emulator.idle();
console.log(
  `Twilio is done: ${emulator.attempts().length} callbacks answered, ${database.results.size} results saved.`,
);

database.isUp = true;
while (database.results.size < Object.keys(phones).length) await setTimeout(50);
console.log("The database is back, and the inbox has caught up:");
for (const order of Object.keys(phones)) console.log(`  ${order}: ${database.results.get(order)}`);

await app.stop();
await emulator.stop();
rmSync(directory, { recursive: true });
