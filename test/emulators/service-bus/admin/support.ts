import { request } from "node:http";
import { text } from "node:stream/consumers";
import { ServiceBusAdministrationClient, ServiceBusClient } from "@azure/service-bus";
import { type ServiceBusEmulatorOptions, startServiceBusEmulator } from "triggerline/emulators";
import { onTestFinished } from "vitest";

export async function setUp(options: ServiceBusEmulatorOptions = {}) {
  const bus = await startServiceBusEmulator(options);
  onTestFinished(() => bus.stop());
  const client = new ServiceBusClient(bus.connectionString, { retryOptions: { maxRetries: 0 } });
  onTestFinished(() => client.close());
  const adminFor = (connectionString: string) =>
    new ServiceBusAdministrationClient(connectionString, {
      ...bus.adminClientOptions,
      retryOptions: { maxRetries: 0 },
    });

  /** A request as any other client would make it. Unlike `fetch`, it adds no headers of a browser's. */
  function ask(method: string, path: string, body?: string | Buffer, headers: Record<string, string> = {}) {
    return new Promise<{ status: number; body: string }>((resolve, reject) => {
      request(bus.httpUrl, { method, path, headers }, (response) =>
        resolve(text(response).then((answer) => ({ status: response.statusCode!, body: answer }))),
      )
        .on("error", reject)
        .end(body);
    });
  }
  return { bus, client, admin: adminFor(bus.connectionString), adminFor, ask };
}

export function entry(description: string, fields: string) {
  const namespaces =
    'xmlns="http://schemas.microsoft.com/netservices/2010/10/servicebus/connect" xmlns:i="http://www.w3.org/2001/XMLSchema-instance"';
  const content = `<content type="application/xml"><${description} ${namespaces}>${fields}</${description}></content>`;
  return `<entry xmlns="http://www.w3.org/2005/Atom">${content}</entry>`;
}

export async function collect<Item>(items: AsyncIterable<Item>) {
  const all: Item[] = [];
  for await (const item of items) all.push(item);
  return all;
}
