import { type App, createApp, fileInbox, type Logger } from "triggerline";
import { serviceBusTrigger } from "triggerline/service-bus";
import { describeErrorCode, twilioTrigger } from "triggerline/twilio";
import type { Twilio } from "twilio";
import { z } from "zod";

const Order = z.object({ id: z.string(), phone: z.e164() });

export interface Settings {
  readonly connectionString: string;
  readonly twilio: Twilio;
  readonly authToken: string;
  readonly from: string;
  readonly inboxDirectory: string;
  readonly log: Logger;
}

export interface OrderNotifications {
  readonly app: App;
  /** Lets an order through that was waiting for its payment. */
  readonly markPaid: (orderId: string) => Promise<void>;
}

/** Texts the customer of each paid order, and hears from Twilio whether the text arrived. */
export function orderNotifications(settings: Settings, paid: Set<string>): OrderNotifications {
  const { connectionString, twilio, authToken, from, inboxDirectory, log } = settings;
  // A real shop keeps these in its database: only its number brings a deferred message back.
  const awaitingPayment = new Map<string, bigint>();

  const statuses = twilioTrigger(
    { port: 0, host: "127.0.0.1", authToken, inbox: fileInbox(inboxDirectory) },
    {
      sms: {
        onDelivered(_event, { log, query }) {
          log.info("SMS delivered", { order: query.order });
        },
        onUndelivered(event, { log, query }) {
          log.warn("SMS undelivered", { order: query.order, why: describeErrorCode(event.ErrorCode).description });
        },
        onFailed(event, { log, query }) {
          log.warn("SMS failed", { order: query.order, why: describeErrorCode(event.ErrorCode).description });
        },
      },
    },
  );

  const orders = serviceBusTrigger(
    { connectionString, entityConfig: { queueName: "orders" }, retry: { delay: "200ms" } },
    {
      schema: Order,
      async onMessage({ body: order }, caller) {
        if (!paid.has(order.id)) {
          awaitingPayment.set(order.id, await caller.defer());
          caller.log.info("order deferred until it is paid", { order: order.id });
          return;
        }
        // If Twilio refuses, this throws, and the order is tried again.
        await twilio.messages.create({
          from,
          to: order.phone,
          body: `Your order ${order.id} is on its way.`,
          statusCallback: statuses.callbackUrl({ query: { order: order.id } }),
        });
        caller.log.info("order handled", { order: order.id });
      },
    },
  );

  return {
    app: createApp({ triggers: [statuses, orders], log }),
    async markPaid(orderId) {
      paid.add(orderId);
      const sequenceNumber = awaitingPayment.get(orderId);
      if (sequenceNumber !== undefined) await orders.receiveDeferred(sequenceNumber);
      awaitingPayment.delete(orderId);
    },
  };
}
