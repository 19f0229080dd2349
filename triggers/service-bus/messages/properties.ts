import rhea from "rhea";

/** The value of an application property. */
export type PropertyValue = string | number | boolean | Date | Buffer | null;

/** Application properties to set on a message as it is settled. */
export type PropertiesToModify = Readonly<Record<string, PropertyValue | bigint>>;

/** Properties as the SDK's types name them; rhea also takes its own typed values. */
type AmqpProperties = Record<string, string | number | boolean | Date | null>;

const MAX_PROPERTY_BYTES = 32 * 1024;
const MAX_TOTAL_BYTES = 64 * 1024;
const PROPERTY_NAME = /^[ -~]{1,255}$/;

/** rhea would write a whole number as unsigned, which .NET and Java do not read as an `int` or a `long`. */
export function toAmqpProperties(properties: Readonly<Record<string, unknown>>): AmqpProperties {
  const entries = Object.entries(properties).map(([name, value]) => [name, toAmqpValue(value)]);
  return Object.fromEntries(entries) as AmqpProperties;
}

function toAmqpValue(value: unknown): unknown {
  if (typeof value === "bigint") {
    const bytes = Buffer.alloc(8);
    bytes.writeBigInt64BE(value);
    return rhea.types.wrap_long(bytes);
  }
  if (typeof value !== "number") return value;
  if (!Number.isSafeInteger(value)) return rhea.types.wrap_double(value);
  return value === (value | 0) ? rhea.types.wrap_int(value) : rhea.types.wrap_long(value);
}

/** Refuses what the broker would, and what rhea would fail to encode in a later tick, where nothing can catch it. */
export function checkProperties(properties: PropertiesToModify): void {
  if (typeof properties !== "object" || properties === null || Array.isArray(properties))
    throw new TypeError("The properties to modify must be an object of names and values.");
  let total = 0;
  for (const [name, value] of Object.entries(properties)) {
    if (!PROPERTY_NAME.test(name))
      throw new TypeError("The name of a property to modify must be 1 to 255 printable ASCII characters.");
    const size = sizeOf(value);
    if (size === undefined)
      throw new TypeError(
        `The property "${name}" must be a string, number, 64-bit bigint, boolean, Date, Buffer or null.`,
      );
    total += name.length + size;
    if (size > MAX_PROPERTY_BYTES || total > MAX_TOTAL_BYTES)
      throw new RangeError(`The property "${name}" is too large: the limits are 32 KB for one and 64 KB for all.`);
  }
}

function sizeOf(value: unknown): number | undefined {
  if (typeof value === "string" || Buffer.isBuffer(value)) return Buffer.byteLength(value);
  if (typeof value === "bigint") return BigInt.asIntN(64, value) === value ? 8 : undefined;
  if (value instanceof Date) return Number.isNaN(value.getTime()) ? undefined : 8;
  return value === null || typeof value === "number" || typeof value === "boolean" ? 8 : undefined;
}
