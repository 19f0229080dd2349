import { launch } from "../harness/processes.js";
import { type Contender, interleave, throughput } from "../harness/rounds.js";
import { ratio, type Row } from "../harness/row.js";
import { type Dial, dialTcp, dialWebSocket, echo, type Traffic } from "./load.js";
import type * as servers from "./server.js";

type Server = keyof typeof servers;

const ROUND_MS = 250;
const TRAFFIC: Record<string, Traffic> = {
  "1 connection": { connections: 1, depth: 1 },
  "32 connections": { connections: 32, depth: 1 },
  "8 connections with 32 messages under way on each": { connections: 8, depth: 32 },
};

async function echoing(name: string, server: Server, dial: Dial): Promise<(traffic: Traffic) => Contender> {
  const process = launch<typeof servers>(import.meta.resolve("./server.js"));
  const port = await process[server]();
  return (traffic) => throughput(name, process, ROUND_MS, (count) => echo(dial, port, traffic, count));
}

async function* compare(protocol: string, dial: Dial, trigger: Server, bare: Server): AsyncIterable<Row> {
  const [ours, theirs] = [await echoing("trigger", trigger, dial), await echoing("bare", bare, dial)];
  for (const [name, traffic] of Object.entries(TRAFFIC)) {
    yield ratio(`${protocol} echo, ${name}`, await interleave([ours(traffic), theirs(traffic)]), { atLeast: 0.85 });
  }
}

export const webSocket = (): AsyncIterable<Row> =>
  compare("WebSocket", dialWebSocket, "triggerForWebSocket", "bareWebSocket");
export const tcp = (): AsyncIterable<Row> => compare("TCP", dialTcp, "triggerForTcp", "bareTcp");
