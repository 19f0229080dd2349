import { endOfValue, malformed, skipDescriptor } from "./encoding.js";
import { decodeValue } from "./values.js";

/** The sections of an AMQP message, by descriptor, in the order in which they must come. */
export const SECTION = {
  header: 0x70,
  deliveryAnnotations: 0x71,
  messageAnnotations: 0x72,
  properties: 0x73,
  applicationProperties: 0x74,
  data: 0x75,
  sequence: 0x76,
  value: 0x77,
  footer: 0x78,
} as const;

const SYMBOLIC_NAMES = [
  "amqp:header:list",
  "amqp:delivery-annotations:map",
  "amqp:message-annotations:map",
  "amqp:properties:list",
  "amqp:application-properties:map",
  "amqp:data:binary",
  "amqp:amqp-sequence:list",
  "amqp:amqp-value:*",
  "amqp:footer:map",
];

interface Section {
  readonly code: number;
  /** Where its descriptor starts in the message. */
  readonly start: number;
  readonly value: Buffer;
}

/** Checks a message and splits it into its sections. */
export function sectionsOf(bytes: Buffer): Section[] {
  const sections: Section[] = [];
  for (let start = 0, end = 0; start < bytes.length; start = end) {
    end = endOfValue(bytes, start);
    const valueAt = skipDescriptor(bytes, start);
    const code = bytes[start + 1] === 0x53 ? bytes[start + 2]! : longCode(bytes.subarray(start + 1, valueAt));
    if (valueAt === start || !(code >= SECTION.header && code <= SECTION.footer))
      malformed("expected a message section");
    sections.push({ code, start, value: bytes.subarray(valueAt, end) });
  }
  return sections;
}

function longCode(descriptor: Buffer): number {
  const name = descriptor.length > 0 ? decodeValue(descriptor) : undefined;
  return typeof name === "bigint" ? Number(name) : SECTION.header + SYMBOLIC_NAMES.indexOf(name as string);
}

export function encodeSection(code: number, value: Buffer): Buffer {
  return Buffer.concat([Buffer.from([0x00, 0x53, code]), value]);
}
