/** An AMQP `uuid`, which SQL rules do not treat as text. */
export class Guid {
  /** In lower case, with hyphens. */
  readonly text: string;

  /** @internal */
  constructor(text: string) {
    this.text = text.toLowerCase();
  }

  /** @internal */
  static parse(text: string): Guid | undefined {
    return /^[\da-f]{8}(?:-[\da-f]{4}){3}-[\da-f]{12}$/i.test(text) ? new Guid(text) : undefined;
  }
}

/** A length of time, such as the difference of two dates. */
export class TimeSpan {
  readonly milliseconds: number;

  /** @internal */
  constructor(milliseconds: number) {
    this.milliseconds = milliseconds;
  }
}

/** The value of a property or a parameter. A `bigint` is an integer and a `number` is a double, as in C#. */
export type RuleValue = string | boolean | null | bigint | number | Date | Uint8Array | Guid | TimeSpan;

export function isNumeric(value: unknown): value is bigint | number {
  return typeof value === "bigint" || typeof value === "number";
}

export function typeName(value: RuleValue): string {
  if (value === null) return "null";
  if (typeof value === "bigint") return "long";
  if (typeof value === "number") return "double";
  if (typeof value !== "object") return typeof value;
  if (value instanceof Date) return "DateTime";
  if (value instanceof Guid) return "Guid";
  return value instanceof TimeSpan ? "TimeSpan" : "binary";
}

/** Negative, zero or positive; NaN if a side is NaN; undefined if the two types have no order. */
export function order(left: RuleValue, right: RuleValue): number | undefined {
  if (typeof left === "bigint" && typeof right === "bigint") return Number(left - right);
  if (isNumeric(left) && isNumeric(right)) return Number(left) === Number(right) ? 0 : Number(left) - Number(right);
  if (left instanceof Date && right instanceof Date) return left.getTime() - right.getTime();
  if (left instanceof TimeSpan && right instanceof TimeSpan) return left.milliseconds - right.milliseconds;
  return undefined;
}

/** Undefined if the two types cannot be compared. */
export function equal(left: RuleValue, right: RuleValue): boolean | undefined {
  if (typeof left === "string" || typeof left === "boolean") {
    return typeof left === typeof right ? left === right : undefined;
  }
  if (left === null || right === null) return left === right;
  if (left instanceof Guid && right instanceof Guid) return left.text === right.text;
  if (left instanceof Uint8Array && right instanceof Uint8Array) return Buffer.compare(left, right) === 0;
  const difference = order(left, right);
  return difference === undefined ? undefined : difference === 0;
}

/** A value as C# would write it, where that does not depend on the culture. */
export function toText(value: RuleValue): string | undefined {
  if (typeof value === "boolean") return value ? "True" : "False";
  if (typeof value === "string" || isNumeric(value)) return String(value);
  return value instanceof Guid ? value.text : undefined;
}
