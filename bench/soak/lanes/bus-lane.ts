import type { ServiceBusEmulator } from "triggerline/emulators";
import type { Ledger } from "../ledger.js";
import { drawFate, type Fate, type Job, type LaneName } from "../plan.js";
import type { Random } from "../random.js";
import type { Lane } from "./lane.js";

const SESSIONS = 24;

export interface BusRoute {
  readonly name: LaneName;
  readonly sendTo: string;
  /** Every entity that its messages pass through. */
  readonly entities: readonly string[];
  readonly unsuited?: readonly Fate[];
}

/** Puts messages straight into the broker, so that sending goes on through every fault. */
export function busLane(route: BusRoute, bus: ServiceBusEmulator, ledger: Ledger, random: Random): Lane {
  const { name, sendTo, entities, unsuited = [] } = route;
  const backlog = (): number =>
    entities
      .map((entity) => bus.counts(entity))
      .reduce((sum, held) => sum + held.active + held.locked + held.scheduled, 0);
  return {
    name,
    feed(count) {
      for (let sent = 0; sent < count; sent++) {
        const group = name === "sessions" ? `session-${random.between(1, SESSIONS)}` : undefined;
        const job = ledger.enter({ lane: name, fate: drawFate(random, unsuited), group });
        bus.send(sendTo, { body: job, messageId: String(job.id), sessionId: group });
        ledger.accept(job.id);
      }
    },
    backlog,
    isEmpty: () => backlog() === 0,
    deadLetters: () =>
      entities.flatMap((entity) => bus.peek(entity, { state: "deadLettered" })).map(({ body }) => (body as Job).id),
  };
}
