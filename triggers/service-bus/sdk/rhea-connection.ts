import type { EventEmitter } from "node:events";
import type { Socket } from "node:net";
import type { ServiceBusClient } from "@azure/service-bus";
import type { Session } from "rhea";

// The SDK has no public way to its connection. If a later version moves what is named here, each use is skipped: that
// costs speed, a prompt recovery and a prompt exit, and loses no message.

/** The socket is missing until it connects, and is a plainer object over WebSockets. */
export interface RheaConnection extends EventEmitter {
  options: { tcp_no_delay?: boolean };
  socket?: Partial<Socket>;
  closed_with_non_fatal_error?: boolean;
  remove_session?: (session: Session) => void;
}

/** A link or session of `rhea-promise`, the SDK's wrapper around rhea. */
export interface Closable {
  close(options?: { closeSession?: boolean }): Promise<void>;
}

type LinkFactories = Record<
  "createReceiver" | "createSender" | "createAwaitableSender",
  (options: unknown) => Promise<Closable>
>;

/** A pair of links for requests and their replies. */
export interface RequestLink {
  _responsesMap?: Map<unknown, { reject(error: Error): void; cleanupBeforeResolveOrReject(): void }>;
  sendRequest(): Promise<unknown>;
}

export interface ConnectionContext {
  connection?: {
    _connection?: RheaConnection;
    options?: { operationTimeoutInSeconds?: number };
    open?: () => Promise<unknown>;
    createSession?: (options: unknown) => Promise<Closable & LinkFactories>;
  };
  cbsSession?: { _cbsSenderReceiverLink?: RequestLink; init?: (options: unknown) => Promise<unknown> };
  managementClients?: Record<string, { link?: RequestLink }>;
  refreshConnection?: () => void;
}

export function contextOf(client: ServiceBusClient): ConnectionContext | undefined {
  return (client as unknown as { _connectionContext?: ConnectionContext })._connectionContext;
}

const watched = new WeakSet<ConnectionContext>();

/** Calls back for the client's connection, and for each that the SDK makes after a fault. Once for each client. */
export function onEachConnection(
  client: ServiceBusClient,
  prepare: (connection: RheaConnection, context: ConnectionContext) => void,
): void {
  const context = contextOf(client);
  const refresh = context?.refreshConnection?.bind(context);
  if (!context || !refresh || watched.has(context)) return;
  watched.add(context);
  const prepareCurrent = (): void => {
    if (context.connection?._connection) prepare(context.connection._connection, context);
  };
  context.refreshConnection = () => {
    refresh();
    prepareCurrent();
  };
  prepareCurrent();
}
