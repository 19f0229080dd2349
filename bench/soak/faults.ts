import { setTimeout as delay } from "node:timers/promises";
import type { ServiceBusEmulator } from "triggerline/emulators";
import { ENTITIES } from "./lanes/layout.js";
import type { Random } from "./random.js";
import type { WorkerSlot } from "./worker-slot.js";

export interface Targets {
  readonly bus: ServiceBusEmulator;
  /** The one to signal. It is ready. */
  readonly victim: WorkerSlot;
  readonly random: Random;
  readonly lockSeconds: number;
}

const OPERATIONS = ["send", "settle", "renewLock", "schedule", "sessionState"] as const;

/** Each kind of fault. Throttling, swallowing and latency go on after their turn, and so meet the faults that follow. */
export const FAULTS = {
  sigkill: ({ victim }) => victim.signal("SIGKILL"),
  sigterm: ({ victim }) => victim.signal("SIGTERM"),
  droppedConnections: ({ bus }) => bus.faults.dropConnections(),
  detachedLinks: ({ bus }) => bus.faults.detachLinks(),
  revokedLocks: ({ bus }) => ENTITIES.map((entity) => bus.faults.revokeLocks(entity)),
  throttling: ({ bus, random }) =>
    bus.faults.throttle({
      operation: random.pick([undefined, undefined, ...OPERATIONS]),
      duration: `${random.between(100, 1500)}ms`,
    }),
  swallowedReplies({ bus, random }) {
    for (const operation of OPERATIONS) bus.faults.swallowReplies({ operation, count: random.between(1, 4) });
  },
  latency({ bus, random }) {
    bus.faults.setLatency(`${random.between(5, 40)}ms`);
    setTimeout(() => bus.faults.setLatency("0ms"), 1500).unref();
  },
  async outage({ bus, random, lockSeconds }) {
    await bus.faults.goDown();
    // One in five outlasts every lock.
    await delay(random.fraction() < 0.2 ? (lockSeconds + 1) * 1000 : random.between(100, 1500));
    await bus.faults.comeBack();
  },
} satisfies Record<string, (targets: Targets) => unknown>;

export type FaultName = keyof typeof FAULTS;

/** Deals from shuffled decks, so that any run of one deck's length has every kind. */
export function dealFaults(count: number, random: Random): FaultName[] {
  const dealt: FaultName[] = [];
  while (dealt.length < count) dealt.push(...random.shuffled(Object.keys(FAULTS) as FaultName[]));
  return dealt.slice(0, count);
}
