import { InvalidArgumentError } from "commander";
import { type Duration, DURATION_HINT, toMilliseconds, tryMilliseconds } from "../src/time/duration.js";

function refuse(expected: string): never {
  throw new InvalidArgumentError(`Expected ${expected}.`);
}

export function wholeNumber(min: number, max: number): (text: string) => number {
  return (text) =>
    /^\d+$/.test(text) && Number(text) >= min && Number(text) <= max
      ? Number(text)
      : refuse(`a whole number from ${min} to ${max}`);
}

export const port = wholeNumber(0, 65_535);

export function sequenceNumber(text: string): bigint {
  return /^-?\d{1,19}$/.test(text) ? BigInt(text) : refuse("a sequence number");
}

/** In milliseconds. */
export function duration(text: string): number {
  return tryMilliseconds(text) || refuse(DURATION_HINT);
}

/** A time, or how long ago. Other spellings of a date are refused, because 03/04 could be March or April. */
export function moment(text: string): Date {
  if (tryMilliseconds(text) !== undefined) return new Date(Date.now() - toMilliseconds(text as Duration));
  const day = /^(\d{4}-\d\d-\d\d)(?:T[\d:.]+(?:Z|[+-]\d\d:\d\d))?$/.exec(text)?.[1];
  const date = new Date(text);
  // Date reads 30 February as 2 March.
  if (day && new Date(day).toJSON()?.startsWith(day) && !Number.isNaN(date.getTime())) return date;
  return refuse('how long ago, such as "2h", a day in UTC, such as 2030-01-31, or a time such as 2030-01-31T09:00Z');
}

export function pair(text: string): [name: string, value: string] {
  const equals = text.indexOf("=");
  return equals > 0 ? [text.slice(0, equals), text.slice(equals + 1)] : refuse("name=value");
}

/** For an option that may be given more than once. */
export function repeated<Value>(parse: (text: string) => Value): (text: string, earlier?: Value[]) => Value[] {
  return (text, earlier = []) => [...earlier, parse(text)];
}
