// An SDK client that keeps a queue at its depth: it sends as many messages as it receives and completes.
import { ServiceBusClient, type ServiceBusReceiver, type ServiceBusSender } from "@azure/service-bus";
import { orderMessage } from "../service-bus/order.js";

const BATCH = 250;

let sender: ServiceBusSender;
let receiver: ServiceBusReceiver;

export function connect(connectionString: string, queue: string): void {
  const client = new ServiceBusClient(connectionString);
  sender = client.createSender(queue);
  receiver = client.createReceiver(queue);
}

export async function churn(count: number): Promise<void> {
  for (let left = count; left > 0;) {
    const messages = await receiver.receiveMessages(Math.min(left, BATCH));
    await Promise.all(messages.map((message) => receiver.completeMessage(message)));
    await sender.sendMessages(messages.map((_, index) => orderMessage(index)));
    left -= messages.length;
  }
}
