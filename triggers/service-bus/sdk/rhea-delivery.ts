import type { ServiceBusReceivedMessage } from "@azure/service-bus";
import type { Delivery, Receiver } from "rhea";

// A received message carries rhea's delivery, though the SDK's published types leave it out. It is the only way to
// widen a window, drain at leisure, complete cheaply or give a message back uncounted. Each has a fallback without it.

export function deliveryOf(message: ServiceBusReceivedMessage): Delivery | undefined {
  const { delivery } = message as { delivery?: Delivery };
  return delivery?.link ? delivery : undefined;
}

export function linkOf(message: ServiceBusReceivedMessage): Receiver | undefined {
  return deliveryOf(message)?.link as Receiver | undefined;
}
