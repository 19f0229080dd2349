import type { ServiceBusClient } from "@azure/service-bus";
import { settledWithin } from "../../../src/time/waiting.js";
import { contextOf } from "./rhea-connection.js";

// `client.close()` waits a minute for a broker that does not answer, and leaves the one-minute timer of a pending
// `acceptNextSession` running. Either keeps the process alive.

const GOODBYE_MS = 1000;

/** Closes a client politely if the broker answers, and by force if not. It never rejects. */
export async function closeClient(client: ServiceBusClient): Promise<void> {
  await settledWithin(client.close(), GOODBYE_MS);
  const connection = contextOf(client)?.connection?._connection;
  if (!connection?.socket) return;
  const error = new Error("The client was closed.");
  // With an error, or rhea would leave its heartbeat timer running.
  connection.socket.destroy?.(error);
  connection.emit("disconnected", { connection, error });
}
