import type { Moment } from "../arguments.js";
import type { Letter, LetterSource } from "./source.js";

export interface FilterFlags {
  readonly reason?: string;
  readonly id?: string;
  readonly contains?: string;
  readonly since?: Moment;
  readonly before?: Moment;
  readonly sequenceNumber?: readonly bigint[];
  readonly limit?: number;
}

/** The dead letters that meet every condition, up to the limit. */
export async function* matching(source: LetterSource, filter: FilterFlags): AsyncGenerator<Letter> {
  let wanted = filter.limit ?? Infinity;
  const now = source.now();
  for await (const letter of source.list(filter.sequenceNumber)) {
    if (!matches(letter, filter, now)) continue;
    yield letter;
    if (--wanted === 0) return;
  }
}

function matches(letter: Letter, { reason, id, contains, since, before }: FilterFlags, now: number): boolean {
  const timeOf = (moment: Moment): number => (typeof moment === "number" ? now - moment : moment.getTime());
  const enqueuedAt = letter.enqueuedAt?.getTime() ?? Number.NaN;
  return (
    (reason === undefined || letter.reason === reason) &&
    (id === undefined || letter.id === id) &&
    (contains === undefined || letter.body.includes(contains) || Boolean(letter.description?.includes(contains))) &&
    (since === undefined || enqueuedAt >= timeOf(since)) &&
    (before === undefined || enqueuedAt < timeOf(before))
  );
}
