import { readFileSync } from "node:fs";
import { createSecureContext, type SecureContextOptions, type TlsOptions as NodeTlsOptions } from "node:tls";
import { z } from "zod";
import { messageOf, OptionsError } from "../errors.js";
import { durationOrSecondsSchema, secretSchema } from "../options/schemas.js";
import { type Duration, toMilliseconds, tryMilliseconds } from "../time/duration.js";

/** What both ends of a TLS connection can set. */
export interface CommonTlsOptions {
  /** This end's certificate chain: PEM text, a Buffer of it, or the path of a PEM file. */
  cert?: string | Buffer;
  /** The private key of `cert`, in any of the same forms. */
  key?: string | Buffer;
  /** A PKCS #12 file's path or bytes, in place of `cert` and `key`. */
  keyStore?: string | Buffer;
  /** Opens an encrypted `key` or `keyStore`. */
  passphrase?: string;
  /** Default: `"TLSv1.2"`. */
  minVersion?: "TLSv1.2" | "TLSv1.3";
  /** Default: `"TLSv1.3"`. */
  maxVersion?: "TLSv1.2" | "TLSv1.3";
  /** An OpenSSL cipher list. Default: Node's. */
  ciphers?: string;
}

/** A listener's TLS settings. It needs `cert` and `key`, or else `keyStore`. */
export interface TlsOptions extends CommonTlsOptions {
  /** Turns on mutual TLS: clients must show a certificate that this authority signed. */
  ca?: string | Buffer;
  /** How long a client may stay silent during its handshake. Default: `"10s"`. */
  handshakeTimeout?: Duration | number;
  /** How long a client may resume its session. Default: `"5m"`. */
  sessionTimeout?: Duration | number;
}

/** A client's TLS settings. The server's certificate and name are always checked. */
export interface ClientTlsOptions extends CommonTlsOptions {
  /** The authority to trust, in place of Node's list: PEM text, a Buffer of it, or the path of a PEM file. */
  ca?: string | Buffer;
}

const bufferSchema = z.custom<Buffer>((value) => Buffer.isBuffer(value));
const notPem = { error: "expected PEM text, a Buffer or a file's path" };
export const pemSchema = z.union([z.string().min(1), bufferSchema], notPem);
const versionSchema = z.enum(["TLSv1.2", "TLSv1.3"]);
const timeoutSchema = durationOrSecondsSchema.refine((time) => {
  const milliseconds = tryMilliseconds(time) ?? 1;
  return milliseconds > 0 && milliseconds <= toMilliseconds("7d");
}, "must be longer than zero, and at most 7 days");

const commonShape = {
  cert: pemSchema.optional(),
  key: z.union([secretSchema, bufferSchema], notPem).optional(),
  keyStore: z.union([z.string().min(1), bufferSchema], { error: "expected a Buffer or a file's path" }).optional(),
  passphrase: secretSchema.optional(),
  ca: pemSchema.optional(),
  minVersion: versionSchema.optional(),
  maxVersion: versionSchema.optional(),
  ciphers: z.string().optional(),
};

const ONE_IDENTITY = "give both cert and key, or else keyStore";
const hasOneIdentity = ({ cert, key, keyStore }: CommonTlsOptions): boolean =>
  keyStore ? !cert && !key : Boolean(cert && key);

export const tlsSchema = z
  .strictObject({
    ...commonShape,
    handshakeTimeout: timeoutSchema.optional(),
    sessionTimeout: timeoutSchema.optional(),
  })
  .refine(hasOneIdentity, ONE_IDENTITY)
  .refine((tls) => tls.minVersion !== "TLSv1.3" || tls.maxVersion !== "TLSv1.2", "minVersion is above maxVersion");

export const clientTlsSchema = z
  .strictObject(commonShape)
  .refine((tls) => !(tls.cert || tls.key) || hasOneIdentity(tls), ONE_IDENTITY);

/** The options of a `node:tls` or `node:https` server. */
export function serverTls(tls: TlsOptions): NodeTlsOptions {
  return {
    ...secureContextOptions(tls),
    ...(tls.ca && { requestCert: true, rejectUnauthorized: true }),
    handshakeTimeout: toMilliseconds(tls.handshakeTimeout ?? "10s"),
    sessionTimeout: Math.ceil(toMilliseconds(tls.sessionTimeout ?? "5m") / 1000),
  };
}

/** Reads the files that the settings name, and checks that the key fits the certificate. */
export function secureContextOptions(tls: ClientTlsOptions): SecureContextOptions {
  const { cert, key, keyStore, ca, passphrase, minVersion, maxVersion, ciphers } = tls;
  const options: SecureContextOptions = {
    cert: cert && readPem("tls.cert", cert),
    key: key && readPem("tls.key", key),
    pfx: typeof keyStore === "string" ? readFile(keyStore, "tls.keyStore is not") : keyStore,
    ca: ca && readPem("tls.ca", ca),
    passphrase,
    minVersion,
    maxVersion,
    ciphers,
  };
  try {
    createSecureContext(options);
  } catch (error) {
    const identity = keyStore ? "keyStore is a PKCS #12 file" : "key and cert are a PEM pair";
    throw new OptionsError(
      `The tls settings cannot be used (${messageOf(error)}). Check that ${identity}, and any passphrase and ciphers.`,
    );
  }
  return options;
}

export function readPem(option: string, source: string | Buffer): string | Buffer {
  if (typeof source !== "string" || source.includes("-----BEGIN")) return source;
  return readFile(source, `${option} is neither PEM text nor`);
}

function readFile(path: string, complaint: string): Buffer {
  try {
    return readFileSync(path);
  } catch (error) {
    // The value is left out, in case it is a key without its PEM header.
    const { code } = error as NodeJS.ErrnoException;
    throw new OptionsError(`${complaint} the path of a file that can be read (${code}).`);
  }
}
