import type { EventEmitter } from "node:events";
import type { Socket } from "node:net";
import type { ServiceBusClient } from "@azure/service-bus";
import { settledWithin } from "../../../src/time/waiting.js";

// `client.close()` waits a minute for a broker that does not answer, and leaves the one-minute timer of a pending
// `acceptNextSession` running. Either keeps the process alive. The SDK has no public way to cut a connection, so this
// reaches for rhea's; if a later SDK moves it, all that is lost is the prompt exit.

const GOODBYE_MS = 1000;

interface ClientInternals {
  _connectionContext?: { connection?: { _connection?: EventEmitter & { socket?: Partial<Socket> } } };
}

/** Closes a client politely if the broker answers, and by force if not. It never rejects. */
export async function closeClient(client: ServiceBusClient): Promise<void> {
  await settledWithin(client.close(), GOODBYE_MS);
  const connection = (client as unknown as ClientInternals)._connectionContext?.connection?._connection;
  if (!connection?.socket) return;
  connection.socket.destroy?.();
  connection.emit("disconnected", { connection, error: new Error("The client was closed.") });
}
