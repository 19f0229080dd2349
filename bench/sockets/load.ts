import { once } from "node:events";
import { connect } from "node:net";
import { WebSocket } from "ws";
import { Tally } from "../harness/tally.js";

const TEXT = "x".repeat(64);
const BYTES = Buffer.from(TEXT);

interface Client {
  send(): void;
  close(): void;
}

export type Dial = (port: number, onEcho: () => void) => Promise<Client>;

export interface Traffic {
  readonly connections: number;
  /** How many messages each connection has on their way. */
  readonly depth: number;
}

export const dialTcp: Dial = async (port, onEcho) => {
  const socket = connect({ port, host: "127.0.0.1", noDelay: true });
  let uncounted = 0;
  socket.on("data", ({ length }) => {
    for (uncounted += length; uncounted >= BYTES.length; uncounted -= BYTES.length) onEcho();
  });
  await once(socket, "connect");
  return { send: () => socket.write(BYTES), close: () => socket.end() };
};

export const dialWebSocket: Dial = async (port, onEcho) => {
  const socket = new WebSocket(`ws://127.0.0.1:${port}`, { perMessageDeflate: false }).on("message", onEcho);
  await once(socket, "open");
  return { send: () => socket.send(TEXT), close: () => socket.close() };
};

/** Sends so many messages, a new one for each echo, and gives the milliseconds until the last is back. */
export async function echo(dial: Dial, port: number, { connections, depth }: Traffic, count: number): Promise<number> {
  const echoes = new Tally();
  let unsent = count;
  const sendNext = (client: Client): unknown => unsent-- > 0 && client.send();
  async function open(): Promise<Client> {
    const client: Client = await dial(port, () => {
      echoes.add();
      sendNext(client);
    });
    return client;
  }

  const clients = await Promise.all(Array.from({ length: connections }, open));
  const startedAt = performance.now();
  for (let level = 0; level < depth; level++) clients.forEach(sendNext);
  await echoes.reach(count);
  const elapsed = performance.now() - startedAt;
  for (const client of clients) client.close();
  return elapsed;
}
