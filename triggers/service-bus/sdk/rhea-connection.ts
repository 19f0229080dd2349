import type { EventEmitter } from "node:events";
import type { Socket } from "node:net";
import type { ServiceBusClient } from "@azure/service-bus";

/** The socket is missing until it connects, and is a plainer object over WebSockets. */
export type RheaConnection = EventEmitter & { options: { tcp_no_delay?: boolean }; socket?: Partial<Socket> };

interface ClientInternals {
  _connectionContext?: { connection?: { _connection?: RheaConnection } };
}

/** The SDK has no public way to its connection. If a later version moves it, only speed and a prompt exit are lost. */
export function rheaConnectionOf(client: ServiceBusClient): RheaConnection | undefined {
  return (client as unknown as ClientInternals)._connectionContext?.connection?._connection;
}
