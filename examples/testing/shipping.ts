import { PermanentError } from "triggerline";
import type { ServiceBusService } from "triggerline/service-bus";
import type { TwilioService } from "triggerline/twilio";
import { z } from "zod";
import { postage } from "./prices.js";

const Parcel = z.object({ id: z.string(), grams: z.int().positive() });

export interface Carrier {
  readonly maxGrams: number;
  book(id: string, cents: number): Promise<void>;
}

/** Books each parcel with the carrier. It takes the carrier as an argument, so that a test can give its own. */
export function shipping(carrier: Carrier): ServiceBusService<z.output<typeof Parcel>> {
  return {
    schema: Parcel,
    async onMessage({ body, applicationProperties }, caller) {
      if (body.grams > carrier.maxGrams) throw new PermanentError("The parcel is too heavy.");
      if (applicationProperties["onHold"]) {
        await caller.defer();
        return;
      }
      await carrier.book(body.id, postage(body.grams));
      caller.log.info("parcel booked", { id: body.id });
    },
  };
}

/** Notes the numbers that a text did not reach, and answers customers' texts. */
export function texts(unreachable: Set<string>): TwilioService {
  return {
    sms: {
      onUndelivered: ({ To }) => To && unreachable.add(To),
      onIncoming: () => "<Response><Message>Your parcel is on its way.</Message></Response>",
    },
  };
}
