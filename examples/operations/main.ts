// An app that an operator runs from Config.toml alone, with health, metrics and traces. In this folder:
//   npx triggerline emulate --queue orders
//   npx triggerline run main.ts -Cwarehouse=York
//   curl http://127.0.0.1:9464/metrics
import { createApp } from "triggerline";
import { configSources, loadConfig } from "triggerline/config";
import { serviceBusListenerSchema, serviceBusTrigger } from "triggerline/service-bus";
import { z } from "zod";
import { printSpans } from "./print-spans.js";

const config = loadConfig(z.object({ warehouse: z.string(), orders: serviceBusListenerSchema }), {
  variables: { "orders.connectionString": "SERVICE_BUS_CONNECTION_STRING" },
});

printSpans();

const orders = serviceBusTrigger(config.orders, {
  schema: z.object({ id: z.string() }),
  onMessage({ body }, { log }) {
    log.info("order picked", {
      id: body.id,
      warehouse: config.warehouse,
      setBy: configSources(config).warehouse?.kind,
    });
  },
});

export default createApp({ triggers: [orders] });
