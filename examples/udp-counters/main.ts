// Adds up counts, and answers with the total. Run `echo '{"counter":"visits","add":2}' | nc -u -w1 127.0.0.1 8125`.
import { createApp } from "triggerline";
import { loadConfig } from "triggerline/config";
import { udpTrigger } from "triggerline/udp";
import { z } from "zod";

const { port } = loadConfig(z.object({ port: z.int().default(8125).meta({ env: "PORT" }) }));

const totals = { visits: 0, orders: 0 };

const counters = udpTrigger(
  { port, host: "127.0.0.1", maxMessageSize: 512 },
  {
    schema: z.object({ counter: z.enum(["visits", "orders"]), add: z.int().default(1) }),
    onMessage({ counter, add }) {
      totals[counter] += add;
      return { total: totals[counter] };
    },
  },
);

await createApp({ triggers: [counters] }).run();
