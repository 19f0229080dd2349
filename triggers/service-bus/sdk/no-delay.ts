import type { ServiceBusClient } from "@azure/service-bus";
import { rheaConnectionOf } from "./rhea-connection.js";

// rhea writes each frame by itself, and the SDK leaves Nagle's algorithm on. So of a settlement and a request for the
// next message, the second waits for the first to be acknowledged: a round trip more, or a delayed ACK's 40 ms.

/** Call this for each new link: the SDK makes a new connection after every fault. */
export function sendWithoutDelay(client: ServiceBusClient): void {
  const connection = rheaConnectionOf(client);
  if (!connection) return;
  connection.options.tcp_no_delay = true;
  connection.socket?.setNoDelay?.(true);
}
