import type { ServiceBusReceivedMessage } from "@azure/service-bus";
import type { Delivery, Receiver } from "rhea";

// A received message carries rhea's delivery, though the SDK's published types leave it out. It is the only way to
// widen a window, to drain at leisure, or to give a message back uncounted. Every use has a fallback without it.

export function deliveryOf(message: ServiceBusReceivedMessage): Delivery | undefined {
  const { delivery } = message as { delivery?: Delivery };
  return delivery?.link ? delivery : undefined;
}

export function linkOf(message: ServiceBusReceivedMessage): Receiver | undefined {
  return deliveryOf(message)?.link as Receiver | undefined;
}
