import type { Random } from "./random.js";

// What the conductor and its workers agree on.

export const MAX_ATTEMPTS = 4;
export const SHUTDOWN_MS = 5000;
export const AUTH_TOKEN = "only-for-the-soak";
/** Only signed, and never called: callbacks go to the workers' ports on loopback. */
export const PUBLIC_URL = "https://soak.invalid";
/** The exit code of a worker whose start met a fault. */
export const COULD_NOT_START = 75;

/** Each lane is one trigger in every worker, and has this share of the events. */
export const SHARES = { hold: 0.35, reschedule: 0.15, batch: 0.25, sessions: 0.1, fileInbox: 0.12, busInbox: 0.03 };
export type LaneName = keyof typeof SHARES;

/** What receives: this project's triggers, or the plain SDK's `subscribe()`. */
export type Subject = "triggerline" | "sdk";

export interface WorkerSettings {
  readonly subject: Subject;
  /** Tells this process from all others of the run, earlier ones included. */
  readonly worker: number;
  readonly connectionString: string;
  readonly journal: string;
  readonly inboxDirectory: string;
}

/** What a worker says once it receives: the port of each Twilio lane. */
export type Ports = Partial<Record<LaneName, number>>;

// What the handler does with an event, and how often. All others return at once.
const CHANCES = {
  slow: 0.02,
  failsOnce: 0.04,
  failsTwice: 0.01,
  failsAlways: 0.003,
  permanent: 0.005,
  invalid: 0.002,
  timesOut: 0.0005,
  waitsLong: 0.0005,
};

export type Fate = keyof typeof CHANCES | "succeeds";

/** The body of an event. */
export interface Job {
  readonly id: number;
  readonly fate: Fate;
}

/** `unsuited` are the fates that a lane cannot have. */
export function drawFate(random: Random, unsuited: readonly Fate[]): Fate {
  let left = random.fraction();
  for (const [fate, chance] of Object.entries(CHANCES) as [Fate, number][]) {
    if ((left -= chance) < 0) return unsuited.includes(fate) ? "succeeds" : fate;
  }
  return "succeeds";
}
