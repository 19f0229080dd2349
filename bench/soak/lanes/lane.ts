import type { LaneName } from "../plan.js";

/** The sending end of one trigger, and a view of the store behind it. */
export interface Lane {
  readonly name: LaneName;
  /** Enters so many events in the ledger, and sends them. */
  feed(count: number): void;
  /** About how many events have been fed and are not through. */
  backlog(): number;
  /** True when nothing more can come of what was fed. */
  isEmpty(): Promise<boolean> | boolean;
  /** The ids of the events that were given up on. */
  deadLetters(): Promise<number[]> | number[];
}
