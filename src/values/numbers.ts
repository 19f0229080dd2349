import { Decimal } from "./decimal.js";

/** The most digits that a number may have, and its largest exponent. Arithmetic on longer ones could take minutes. */
export const MAX_DIGITS = 1000;

/** Every decimal of this many digits survives being a `number`. */
const SAFE_DIGITS = 15;
/** C, C++ and older .NET print a double with this many digits: 0.1 as 0.10000000000000001. */
const DOUBLE_DIGITS = 17;
const NUMBER = /^[+-]?(?:\d+(?:\.\d*)?|\.\d+)(?:[eE][+-]?\d+)?$/;

/** A single value that cannot be read. Whoever knows where it came from turns it into a located error. */
export class ValueError extends Error {
  override name = "ValueError";
}

export function parseDecimal(text: string): Decimal {
  if (text.length > 2 * MAX_DIGITS + 8) throw tooLong();
  if (!NUMBER.test(text)) throw new ValueError("expected a number");
  const value = new Decimal(text.startsWith("+") ? text.slice(1) : text);
  if (value.c.length > MAX_DIGITS || !(Math.abs(value.e) <= MAX_DIGITS)) throw tooLong();
  return value;
}

export function parseBigInt(text: string): bigint {
  if (/^[+-]?\d{1,40}$/.test(text)) return BigInt(text);
  const value = parseDecimal(text);
  if (decimalPlaces(value) > 0) throw new ValueError("expected a whole number");
  return BigInt(value.toFixed());
}

/** Refuses text that a `number` cannot hold without losing a digit. */
export function parseNumber(text: string): number {
  if (text.length <= SAFE_DIGITS && /^[+-]?\d+(?:\.\d+)?$/.test(text)) return Number(text);
  const number = toExactNumber(parseDecimal(text));
  if (number !== undefined) return number;
  throw new ValueError("a number cannot hold this without rounding; use int64() or decimal() from triggerline/values");
}

/** The `number` that prints as this decimal again, if there is one. */
export function toExactNumber(value: Decimal): number | undefined {
  const number = Number(value.toExponential());
  if (!Number.isFinite(number)) return undefined;
  if (value.eq(number)) return number;
  const mayBeAnId = decimalPlaces(value) === 0 && value.e < 20;
  return !mayBeAnId && value.eq(number.toPrecision(DOUBLE_DIGITS)) ? number : undefined;
}

export function decimalPlaces(value: Decimal): number {
  return Math.max(0, value.c.length - value.e - 1);
}

function tooLong(): ValueError {
  return new ValueError(`a number may have at most ${MAX_DIGITS} digits and an exponent of at most ${MAX_DIGITS}`);
}
