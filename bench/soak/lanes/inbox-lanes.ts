import { fileInbox } from "triggerline";
import type { ServiceBusEmulator } from "triggerline/emulators";
import type { Ledger } from "../ledger.js";
import type { WorkerSlot } from "../worker-slot.js";
import type { Lane } from "./lane.js";
import type { WebhookSender } from "./webhook-sender.js";

const idOf = (stored: unknown): number => Number((stored as { fields: { Id: string } }).fields.Id);

/** Each slot has a directory of its own, so all callbacks of a SID go to one slot, and wait for it if it is down. */
export function fileInboxLane(sender: WebhookSender, slots: readonly WorkerSlot[], ledger: Ledger): Lane {
  async function deadLetters(): Promise<number[]> {
    const ids: number[] = [];
    for (const { inboxDirectory } of slots)
      for await (const { body } of fileInbox(inboxDirectory).deadLetters.list()) ids.push(idOf(body));
    return ids;
  }
  const backlog = (): number => ledger.open("fileInbox").length;
  return {
    name: "fileInbox",
    feed(count) {
      const serving = slots.filter((slot) => !slot.isRetired);
      sender.feed(count, (sidNumber) => () => serving[sidNumber % serving.length]!.ports?.fileInbox);
    },
    backlog,
    // The files are the product's, so they are not asked what is left. A loss here shows as a lane that never empties.
    async isEmpty() {
      if (!sender.isIdle || backlog() > 0) return false;
      const found = new Set(await deadLetters());
      return ledger.doomed("fileInbox").every((id) => found.has(id));
    },
    deadLetters,
  };
}

/** Each callback goes to the next worker that is up, as through a load balancer. */
export function busInboxLane(
  sender: WebhookSender,
  slots: readonly WorkerSlot[],
  ledger: Ledger,
  bus: ServiceBusEmulator,
): Lane {
  let turn = 0;
  function route(): number | undefined {
    const ports = slots.flatMap((slot) => slot.ports?.busInbox ?? []);
    return ports[turn++ % ports.length];
  }
  return {
    name: "busInbox",
    feed: (count) => sender.feed(count, () => route),
    backlog: () => ledger.open("busInbox").length,
    isEmpty() {
      // What is scheduled is the inbox's own housekeeping.
      const { active, locked } = bus.counts("inbox");
      return sender.isIdle && active + locked === 0;
    },
    deadLetters: () =>
      bus.peek("inbox", { state: "deadLettered" }).map(({ body }) => idOf((body as { body: unknown }).body)),
  };
}
