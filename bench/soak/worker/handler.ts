import { once } from "node:events";
import { setTimeout as delay } from "node:timers/promises";
import { PermanentError, RetryAfterError } from "triggerline";
import type { Note } from "../journal.js";
import type { Job } from "../plan.js";

export interface Circumstances {
  readonly attempt: number;
  readonly signal?: AbortSignal;
  readonly stale?: boolean;
}

export type Handler = (job: Job, circumstances: Circumstances) => Promise<void>;

/** The handler of every lane. It acts out an event's fate, and notes how it began and ended. */
export function journalingHandler(note: Note): Handler {
  return async (job, circumstances) => {
    const { attempt, stale } = circumstances;
    note(stale ? "startedStale" : "started", job.id, attempt);
    try {
      await actOut(job, circumstances);
    } catch (error) {
      note(error instanceof PermanentError ? "refused" : "failed", job.id, attempt);
      throw error;
    }
    note("succeeded", job.id, attempt);
  };
}

async function actOut({ id, fate }: Job, circumstances: Circumstances): Promise<void> {
  const { attempt } = circumstances;
  if (fate === "slow") await delay(5 + (id % 100), undefined, { signal: circumstances.signal });
  if (fate === "permanent") throw new PermanentError("As planned.");
  if (fate === "failsAlways" || (fate === "failsTwice" && attempt <= 2)) throw new Error("As planned.");
  if (attempt > 1) return;
  if (fate === "failsOnce") throw new Error("As planned.");
  // Long enough that its lock is renewed.
  if (fate === "waitsLong") throw new RetryAfterError("11s");
  if (fate === "timesOut") {
    const signal = circumstances.signal!;
    if (!signal.aborted) await once(signal, "abort");
    // It lingers, to tempt the next event of its session.
    await delay(50);
    throw signal.reason;
  }
}
