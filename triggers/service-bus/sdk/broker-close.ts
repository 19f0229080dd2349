import type { RheaConnection } from "./rhea-connection.js";

// The SDK replaces a connection when rhea says "disconnected". If the broker closes it in due form, rhea says so only
// for `amqp:connection:forced`. For any other reason, or none, the SDK waits for ever and nothing more is received.

export function reconnectAfterBrokerClose(connection: RheaConnection): void {
  connection.on("connection_close", () => {
    // Otherwise this is the answer to our own close.
    if (!connection.state?.local_open) return;
    connection.closed_with_non_fatal_error = true;
    // By then rhea has answered, and the broker need not be trusted to hang up.
    setImmediate(() => connection.socket?.destroy?.(new Error("The broker closed the connection.")));
  });
}
