import { z } from "zod";

const MAX_ADDRESS_LENGTH = 256;

/** A number in E.164 form, with any `whatsapp:` prefix, or an address on another channel. Undefined if it is neither. */
export function normalizeAddress(text: string): string | undefined {
  if (text.length > MAX_ADDRESS_LENGTH) return undefined;
  if (/^(?:client|sips?|messenger|rcs):[!-~]+$/.test(text)) return text;
  const channel = text.startsWith("whatsapp:") ? "whatsapp:" : "";
  const compact = text.slice(channel.length).replaceAll(/[ ().-]/g, "");
  // With no country code, Twilio takes ten digits for a North American number.
  const number = /^[2-9]\d{9}$/.test(compact) ? `+1${compact}` : compact.replace(/^(?=\d{11})/, "+");
  return /^\+(?:1\d{10}|[2-9]\d{6,14})$/.test(number) ? channel + number : undefined;
}

/** As `normalizeAddress`, and also a short code or an alphanumeric sender id. */
export function normalizeSender(text: string): string | undefined {
  return normalizeAddress(text) ?? (/^(?:\d{5,6}|(?=.*[A-Za-z])[\w &+-]{1,11})$/.test(text) ? text : undefined);
}

export const addressSchema = z
  .string()
  .refine((text) => normalizeAddress(text) !== undefined, 'expected a phone number, such as "+12025550100"');
