import { setTimeout } from "node:timers/promises";
import { ServiceBusClient, type ServiceBusReceiver } from "@azure/service-bus";
import { type ServiceBusEmulatorOptions, startServiceBusEmulator } from "triggerline/emulators";
import { onTestFinished } from "vitest";

/** A client that tries nothing twice, so that a test sees each error as the emulator gave it. */
export function plainClient(connectionString: string, timeoutInMs = 20_000) {
  const client = new ServiceBusClient(connectionString, { retryOptions: { maxRetries: 0, timeoutInMs } });
  // The SDK waits a minute for the goodbye of a connection that was cut a moment before.
  onTestFinished(() => Promise.race([client.close(), setTimeout(1000)]));
  return client;
}

/** An emulator with a queue `orders` unless told otherwise, and a client of it. */
export async function startBus(options: ServiceBusEmulatorOptions = {}) {
  const bus = await startServiceBusEmulator({ queues: [{ name: "orders" }], ...options });
  onTestFinished(() => bus.stop());
  return { bus, client: plainClient(bus.connectionString) };
}

export const NO_RENEWAL = { maxAutoLockRenewalDurationInMs: 0 };

export async function receive(receiver: ServiceBusReceiver, count: number) {
  const messages = [];
  while (messages.length < count) messages.push(...(await receiver.receiveMessages(count - messages.length)));
  return messages;
}

export async function receiveOne(receiver: ServiceBusReceiver) {
  return (await receive(receiver, 1))[0]!;
}
