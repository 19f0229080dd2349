// One port for people and agents who watch an order pipeline, which here runs on the emulators:
//   ws://127.0.0.1:8090/statuses   streams each text message's delivery status
//   http://127.0.0.1:8090/mcp      has a tool that lists the orders that were dead-lettered
import { createApp } from "triggerline";
import { loadConfig } from "triggerline/config";
import { pointAtTwilioEmulator, startServiceBusEmulator, startTwilioEmulator } from "triggerline/emulators";
import { mcpTool, mcpTrigger } from "triggerline/mcp";
import { serviceBusDeadLetters, serviceBusTrigger } from "triggerline/service-bus";
import { twilioTrigger } from "triggerline/twilio";
import { webSocketTrigger } from "triggerline/websocket";
import twilio from "twilio";
import { z } from "zod";

const { port } = loadConfig(z.object({ port: z.int().min(1).default(8090).meta({ env: "PORT" }) }));
const address = { port, host: "127.0.0.1" };

const bus = await startServiceBusEmulator({ queues: [{ name: "orders" }] });
const carrier = await startTwilioEmulator();
const sms = pointAtTwilioEmulator(twilio(carrier.accountSid, carrier.authToken), carrier.url);
const queue = { connectionString: bus.connectionString, entityConfig: { queueName: "orders" } };
const deadLetters = serviceBusDeadLetters(queue);

const statuses = webSocketTrigger({ ...address, path: "/statuses" }, {});

const callbacks = twilioTrigger(
  { ...address, path: "/twilio", authToken: carrier.authToken, publicUrl: `http://127.0.0.1:${port}` },
  { sms: { onAny: ({ sid, status }) => statuses.broadcast({ sid, status }) } },
);

const orders = serviceBusTrigger(queue, {
  schema: z.object({ id: z.int(), phone: z.e164() }),
  async onMessage({ body: order }) {
    const body = `Order ${order.id} has shipped.`;
    await sms.messages.create({
      from: carrier.phoneNumber,
      to: order.phone,
      body,
      statusCallback: callbacks.callbackUrl(),
    });
  },
});

const listDeadLetters = mcpTool({
  description: "Lists the orders that could not be handled, the oldest first, with the reason for each.",
  schema: z.object({ limit: z.int().min(1).max(100).default(20) }),
  annotations: { readOnlyHint: true },
  async handler({ limit }) {
    const found = [];
    for await (const { messageId, deadLetterReason, deadLetterErrorDescription } of deadLetters.list({ limit }))
      found.push({ messageId, reason: deadLetterReason, description: deadLetterErrorDescription });
    return { deadLetters: found };
  },
});

const tools = mcpTrigger({ ...address, path: "/mcp" }, { tools: { listDeadLetters } });

// An order a second, of which every tenth has a phone number that cannot be used.
let id = 0;
const shop = setInterval(() => {
  const phone = ++id % 10 === 1 ? "unknown" : "+12025550123";
  bus.send("orders", { messageId: `order-${id}`, body: { id, phone } });
}, 1000);

try {
  await createApp({ triggers: [orders, callbacks, statuses, tools], operations: address }).run();
} finally {
  clearInterval(shop);
  await deadLetters.close();
  await Promise.all([bus.stop(), carrier.stop()]);
}
