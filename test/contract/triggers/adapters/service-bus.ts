import { ServiceBusClient } from "@azure/service-bus";
import { startServiceBusEmulator } from "triggerline/emulators";
import { serviceBusTrigger } from "triggerline/service-bus";
import { onTestFinished } from "vitest";
import { z } from "zod";
import type { Adapter } from "../adapter.js";

export const serviceBus: Adapter = {
  kind: "service-bus",
  failure: "deadLetter",
  async make({ listener, middleware, handle }) {
    const bus = await startServiceBusEmulator({ queues: [{ name: "events" }] });
    const { connectionString } = bus;
    const client = new ServiceBusClient(connectionString);
    onTestFinished(() => client.close().then(() => bus.stop()));
    const trigger = serviceBusTrigger(
      {
        ...listener,
        connectionString,
        entityConfig: { queueName: "events" },
        maxConcurrency: 2,
        retry: { maxAttempts: 1 },
      },
      { middleware, schema: z.string(), onMessage: (message, caller) => handle(message.body, caller) },
    );
    const send = async (text: string) => {
      const isIn = (state?: "deadLettered") =>
        bus.peek("events", { state }).some(({ messageId }) => messageId === text);
      await client.createSender("events").sendMessages({ messageId: text, body: text });
      await bus.waitFor("events", () => isIn("deadLettered") || !isIn(), { timeout: "30s" });
      return { handled: !isIn("deadLettered"), shown: "" };
    };
    return { trigger, send };
  },
};
