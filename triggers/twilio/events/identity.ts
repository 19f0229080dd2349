import { FINAL, lookUpStatus } from "./statuses.js";
import type { TwilioEvent } from "./types.js";

/** What tells an event from its copies, and places it among the others of its SID. */
export interface Identity {
  /** The same for every copy. Without one, an event is never a repeat. */
  readonly id?: string;
  /** Events of one group run one at a time. */
  readonly group?: string;
  /** An event is stale once a higher rank of its group was handled. */
  readonly rank?: number | undefined;
}

export function identify(event: TwilioEvent): Identity {
  // A call's TwiML requests repeat its SID and status, and are new each time.
  if (event.kind === "json" || event.kind === "incomingCall") return {};
  // Joining makes new strings. A template would point into the request's body, and keep it for as long as the key.
  const group = [event.kind, event.sid].join(":");
  const id = [group, event.status].join(":");
  const rank = lookUpStatus(event.kind, event.status)?.[1];
  const sequence = event.kind === "call" && rank !== FINAL ? sequenceOf(event.SequenceNumber) : undefined;
  return { id, group, rank: sequence ?? rank };
}

function sequenceOf(field: unknown): number | undefined {
  const text = typeof field === "number" ? String(field) : field;
  return typeof text === "string" && /^\d{1,5}$/.test(text) ? Number(text) : undefined;
}
