const MASK = "***";
// Masking anything shorter would blank out ordinary words.
const MIN_SECRET_LENGTH = 6;
const MAX_REMEMBERED = 1000;
const CONNECTION_STRING_KEY = /\b(SharedAccessKey|SharedAccessSignature|AccountKey)=[^;"'\n]+/gi;

const remembered = new Set<string>();

/** Has `secret` masked from now on, wherever it appears in a log line or a stored error. */
export function rememberSecret(secret: string): void {
  if (secret.length < MIN_SECRET_LENGTH) return;
  remembered.delete(secret);
  remembered.add(secret);
  if (remembered.size > MAX_REMEMBERED) remembered.delete(remembered.values().next().value!);
}

/** Replaces remembered secrets and the keys of connection strings. */
export function maskSecrets(text: string): string {
  let masked = text.replace(CONNECTION_STRING_KEY, `$1=${MASK}`);
  for (const secret of remembered) masked = masked.replaceAll(secret, MASK);
  return masked;
}
