import { PermanentError } from "triggerline";
import type { ServiceBusService } from "triggerline/service-bus";
import { z } from "zod";

const Order = z.object({ id: z.string(), quantity: z.int().default(1) });

// Return to complete a message. Throw to retry it. Throw a PermanentError to dead-letter it at once.
export const orders: ServiceBusService<z.output<typeof Order>> = {
  schema: Order,
  async onMessage({ body }, { log }) {
    if (body.quantity > 100) throw new PermanentError("We ship at most 100 at a time.");
    log.info("order handled", { id: body.id, quantity: body.quantity });
  },
};
