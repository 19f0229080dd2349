import { once } from "node:events";
import { type AddressInfo, createServer } from "node:net";
import type { Duration, HandlerContext, Middleware, Trigger } from "triggerline";

/** What the contract asks of the trigger under test. */
export interface Setup {
  /** To be spread into the listener. */
  listener: { name: string; timeout?: Duration };
  /** For a trigger that listens. */
  address: { port: number; host: string };
  middleware: Middleware<any>[];
  handle(text: string, context: HandlerContext): Promise<void>;
}

/** An event's fate as its sender learns it, with all the text that the sender was shown. */
export interface Fate {
  handled: boolean;
  shown: string;
}

export interface Subject {
  trigger: Trigger & { port?: number };
  /** Sends an event with a client that is not ours. It may reject, or never settle, if the trigger goes away. */
  send(text: string): Promise<Fate>;
}

/** One transport, as the contract sees it. */
export interface Adapter {
  kind: string;
  /** The outcome of a handler that throws, with no retry left. */
  failure: "fail" | "deadLetter";
  /** Binds a port as the trigger would. Absent if the trigger listens on none. */
  holdPort?(port: number): Promise<{ port: number; release(): Promise<unknown> }>;
  make(setup: Setup): Subject | Promise<Subject>;
}

export async function holdTcpPort(port: number) {
  const server = createServer().listen(port, "127.0.0.1");
  await once(server, "listening");
  return { port: (server.address() as AddressInfo).port, release: () => once(server.close(), "close") };
}

/** For transports on which the adapter's own service answers "done" or "failed". */
export const fateOf = (shown: string): Fate => ({ handled: shown === "done", shown });
