import { createApp } from "triggerline";
import { loadConfig } from "triggerline/config";
import { serviceBusTrigger } from "triggerline/service-bus";
import { z } from "zod";
import { orders } from "./orders.js";

// `triggerline dev` points this variable at its emulator.
const { connectionString } = loadConfig(
  z.object({ connectionString: z.string().meta({ env: "SERVICE_BUS_CONNECTION_STRING", secret: true }) }),
);

export default createApp({
  triggers: [serviceBusTrigger({ connectionString, entityConfig: { queueName: "orders" }, maxConcurrency: 8 }, orders)],
});
