import { readFileSync } from "node:fs";
import { createSecureContext, type TlsOptions as NodeTlsOptions } from "node:tls";
import { z } from "zod";
import { messageOf, OptionsError } from "../errors.js";
import { secretSchema } from "../options/schemas.js";

/** A listener's TLS settings. `cert`, `key` and `ca` each take PEM text, a Buffer of it, or the path of a PEM file. */
export interface TlsOptions {
  cert: string | Buffer;
  key: string | Buffer;
  passphrase?: string;
  /** Turns on mutual TLS: clients must show a certificate that this authority signed. */
  ca?: string | Buffer;
  /** Default: `"TLSv1.2"`. */
  minVersion?: "TLSv1.2" | "TLSv1.3";
  /** An OpenSSL cipher list. Default: Node's. */
  ciphers?: string;
}

const bufferSchema = z.custom<Buffer>((value) => Buffer.isBuffer(value));
const notPem = { error: "expected PEM text, a Buffer or a file's path" };
export const pemSchema = z.union([z.string().min(1), bufferSchema], notPem);

export const tlsSchema = z.strictObject({
  cert: pemSchema,
  key: z.union([secretSchema, bufferSchema], notPem),
  passphrase: secretSchema.optional(),
  ca: pemSchema.optional(),
  minVersion: z.enum(["TLSv1.2", "TLSv1.3"]).optional(),
  ciphers: z.string().optional(),
});

/** Reads the files that the settings name, and checks that the key fits the certificate. */
export function serverTls({ cert, key, ca, passphrase, minVersion, ciphers }: TlsOptions): NodeTlsOptions {
  const options: NodeTlsOptions = {
    cert: readPem("tls.cert", cert),
    key: readPem("tls.key", key),
    ...(ca && { ca: readPem("tls.ca", ca), requestCert: true, rejectUnauthorized: true }),
    passphrase,
    minVersion,
    ciphers,
  };
  try {
    createSecureContext(options);
  } catch (error) {
    throw new OptionsError(
      `The tls settings cannot be used (${messageOf(error)}). Check that key and cert are a PEM pair.`,
    );
  }
  return options;
}

export function readPem(option: string, source: string | Buffer): string | Buffer {
  if (typeof source !== "string" || source.includes("-----BEGIN")) return source;
  try {
    return readFileSync(source);
  } catch (error) {
    // The value is left out, in case it is a key without its PEM header.
    const { code } = error as NodeJS.ErrnoException;
    throw new OptionsError(`${option} is neither PEM text nor the path of a file that can be read (${code}).`);
  }
}
