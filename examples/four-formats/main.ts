// Takes CSV, XML, Avro and EDI from one queue, and shows where a bad payload of each goes wrong.
import { type Codec, createApp, PermanentError } from "triggerline";
import { startServiceBusEmulator } from "triggerline/emulators";
import { serviceBusTrigger } from "triggerline/service-bus";
import { formats, type Lines } from "./formats.js";

const bus = await startServiceBusEmulator({ queues: [{ name: "orders" }] });

// A queue of one format needs only that codec as its schema. This one picks by the message's content type.
const byContentType: Codec<Lines> = {
  format: "order lines",
  decode(bytes, hints) {
    const format = formats.find(({ contentType }) => contentType === hints?.contentType);
    if (!format) throw new PermanentError("The content type is none of the four.");
    return format.codec.decode(bytes, hints);
  },
};

const orders = serviceBusTrigger(
  { connectionString: bus.connectionString, entityConfig: { queueName: "orders" } },
  {
    schema: byContentType,
    onMessage({ messageId, body }) {
      for (const { sku, price } of body) console.log(`${messageId}: ${sku} at ${price.toString()}`);
    },
  },
);
const app = createApp({ triggers: [orders], log: { destinations: [] } });
await app.start();

for (const { name, contentType, good, bad } of formats) {
  bus.send("orders", { messageId: `good ${name}`, contentType, body: Buffer.from(good) });
  bus.send("orders", { messageId: `bad ${name}`, contentType, body: Buffer.from(bad) });
}
await bus.waitFor("orders", { active: 0, locked: 0 });

console.log("\nDead letters");
for (const { messageId, deadLetterErrorDescription } of bus.peek("orders", { state: "deadLettered" })) {
  console.log(`${messageId}: ${deadLetterErrorDescription}`);
}

await app.stop();
await bus.stop();
