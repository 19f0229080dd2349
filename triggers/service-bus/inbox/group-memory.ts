import type { Clock } from "../../../src/time/clock.js";
import { rankAfter } from "../../../src/inbox/policy.js";
import type { ServiceBusCaller } from "../options/service.js";
import { type EventEnvelope, FORMAT_VERSION, type GroupState, readState, type SweepEnvelope } from "./format.js";

/** The session of the message at hand, while its lock is held. */
export interface LockedSession extends Pick<ServiceBusCaller, "getSessionState" | "setSessionState"> {
  readonly id: string;
}

/** Has a sweep arrive in the session when the retention after `changedAt` is over. */
export type ScheduleSweep = (sessionId: string, changedAt: number) => Promise<void>;

const MAX_REMEMBERED = 100;
const NOTHING: GroupState = { inboxFormat: FORMAT_VERSION, changedAt: 0, handled: [], failed: [], hasSweep: false };

/**
 * Keeps what each group has handled in its session's state, where every replica finds it.
 * Service Bus never expires that state, and counts it against the queue's size, so a scheduled message clears it.
 */
export class GroupMemory {
  readonly #clock: Clock;
  readonly #scheduleSweep: ScheduleSweep;

  constructor(clock: Clock, scheduleSweep: ScheduleSweep) {
    this.#clock = clock;
    this.#scheduleSweep = scheduleSweep;
  }

  /** Undefined for an event with no id and no rank, of which nothing is remembered. */
  async recall(session: LockedSession, { id, rank }: EventEnvelope): Promise<GroupState | undefined> {
    if (!id && rank === undefined) return undefined;
    return readState(await session.getSessionState()) ?? NOTHING;
  }

  async noteFailure(session: LockedSession, { id = "", rank }: EventEnvelope, state: GroupState): Promise<void> {
    if (rank !== undefined && !state.failed.includes(id))
      await session.setSessionState({ ...state, failed: withId(state.failed, id) });
  }

  /** The state to store. Its sweep is scheduled first, so that no crash leaves a state that nothing will clear. */
  async afterSuccess(session: LockedSession, { id = "", rank }: EventEnvelope, state: GroupState): Promise<GroupState> {
    const changedAt = this.#clock.now();
    if (!state.hasSweep) await this.#scheduleSweep(session.id, changedAt);
    return {
      inboxFormat: FORMAT_VERSION,
      changedAt,
      rank: rankAfter(rank, state.rank),
      handled: withId(state.handled, id),
      failed: state.failed.filter((other) => other !== id),
      hasSweep: true,
    };
  }

  async sweep(session: LockedSession, { sweep }: SweepEnvelope): Promise<void> {
    const state = readState(await session.getSessionState());
    if (!state) return;
    if (state.failed.length > 0) await session.setSessionState({ ...state, hasSweep: false });
    else if (state.changedAt > sweep.changedAt) await this.#scheduleSweep(session.id, state.changedAt);
    else await session.setSessionState(null);
  }
}

function withId(ids: readonly string[], id: string): readonly string[] {
  return ids.includes(id) ? ids : [...ids, id].slice(-MAX_REMEMBERED);
}
