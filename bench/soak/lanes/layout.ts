import { type ServiceBusEmulator, startServiceBusEmulator } from "triggerline/emulators";
import type { Ledger } from "../ledger.js";
import type { LaneName, Subject } from "../plan.js";
import type { Random } from "../random.js";
import type { WorkerSlot } from "../worker-slot.js";
import { busLane, type BusRoute } from "./bus-lane.js";
import { busInboxLane, fileInboxLane } from "./inbox-lanes.js";
import type { Lane } from "./lane.js";
import { WebhookSender } from "./webhook-sender.js";

const ROUTES: BusRoute[] = [
  { name: "hold", sendTo: "hold", entities: ["hold"] },
  { name: "reschedule", sendTo: "events", entities: ["events/subscriptions/reschedule", "retries"] },
  // One timeout would fail a whole batch.
  { name: "batch", sendTo: "batch", entities: ["batch"], unsuited: ["timesOut"] },
  { name: "sessions", sendTo: "sessions", entities: ["sessions"] },
];

// It has no schema, timeout or policy, so it gets only what succeeds in the end.
const SDK_ROUTE: BusRoute = { ...ROUTES[0]!, unsuited: ["invalid", "timesOut", "permanent", "failsAlways"] };

/** Every entity that is received from. */
export const ENTITIES = [...ROUTES.flatMap((route) => route.entities), "inbox"];

export function startBroker(locksOnDisconnect: "keep" | "release", lockSeconds: number): Promise<ServiceBusEmulator> {
  // The broker never gives up on a message, so each dead letter is the trigger's doing.
  const settings = { lockDuration: `${lockSeconds}s`, maxDeliveryCount: 10_000 } as const;
  return startServiceBusEmulator({
    locksOnDisconnect,
    queues: [
      ...["hold", "batch", "retries"].map((name) => ({ name, ...settings })),
      { name: "sessions", ...settings, requiresSession: true },
      { name: "inbox", ...settings, requiresSession: true, requiresDuplicateDetection: true },
    ],
    topics: [{ name: "events", subscriptions: [{ name: "reschedule", ...settings }] }],
  });
}

export interface LaneSurroundings {
  readonly bus: ServiceBusEmulator;
  readonly ledger: Ledger;
  readonly slots: readonly WorkerSlot[];
  readonly random: Random;
  readonly ended: AbortSignal;
}

export function createLanes(subject: Subject, { bus, ledger, slots, random, ended }: LaneSurroundings): Lane[] {
  if (subject === "sdk") return [busLane(SDK_ROUTE, bus, ledger, random.fork())];
  const sender = (lane: LaneName): WebhookSender => new WebhookSender(lane, ledger, random.fork(), ended);
  return [
    ...ROUTES.map((route) => busLane(route, bus, ledger, random.fork())),
    fileInboxLane(sender("fileInbox"), slots, ledger),
    busInboxLane(sender("busInbox"), slots, ledger, bus),
  ];
}
