import { launch, type Remote } from "../harness/processes.js";
import type * as brokerModule from "./broker.js";
import type * as consumerModule from "./consumer.js";

export interface Broker {
  readonly process: Remote<typeof brokerModule>;
  readonly connectionString: string;
}

export interface Worker {
  readonly process: Remote<typeof consumerModule>;
  readonly queue: string;
}

let queues = 0;

export async function launchBroker(roundTripMs = 0): Promise<Broker> {
  const process = launch<typeof brokerModule>(import.meta.resolve("./broker.js"));
  return { process, connectionString: await process.start(roundTripMs) };
}

export async function launchConsumer(
  connectionString: string,
  queue: string,
  consumer: consumerModule.Consumer,
): Promise<Worker["process"]> {
  const process = launch<typeof consumerModule>(import.meta.resolve("./consumer.js"));
  await process.start(connectionString, queue, consumer);
  return process;
}

/** A consumer with a queue of its own. */
export async function launchWorker(broker: Broker, consumer: consumerModule.Consumer): Promise<Worker> {
  const queue = `orders-${++queues}`;
  await broker.process.createQueue(queue);
  return { process: await launchConsumer(broker.connectionString, queue, consumer), queue };
}
