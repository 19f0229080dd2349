import { createHash } from "node:crypto";
import type { AuthInfo } from "@modelcontextprotocol/server";

/** Who is calling. It holds no password and no token. */
export interface McpIdentity {
  /** Which of the listener's `auth` settings accepted the caller. */
  readonly scheme: "basic" | "jwt" | "oauth2";
  /** The user name, or the token's `sub`, `username` or `client_id`, whichever it has first. */
  readonly subject: string | undefined;
  /** The scopes that the caller holds. */
  readonly scopes: readonly string[];
  /** The token's claims. Empty under basic auth. */
  readonly claims: Readonly<Record<string, unknown>>;
}

/** Gives undefined for credentials that it does not accept, and throws if it cannot tell. */
export type Verifier = (credentials: string) => McpIdentity | undefined | Promise<McpIdentity | undefined>;

export function identityFromClaims(
  scheme: McpIdentity["scheme"],
  claims: Record<string, unknown>,
  scopeKey = "scope",
): McpIdentity {
  const granted = claims[scopeKey];
  const scopes: unknown[] = typeof granted === "string" ? granted.split(" ") : Array.isArray(granted) ? granted : [];
  const subject = [claims["sub"], claims["username"], claims["client_id"]].find(isText);
  return { scheme, subject, scopes: scopes.filter(isText), claims };
}

/** The SDK carries this from the HTTP request to the handlers. */
export function toAuthInfo(identity: McpIdentity, token: string): AuthInfo {
  const { subject, scopes, claims } = identity;
  const clientId = [claims["client_id"], claims["azp"], subject].find(isText) ?? "";
  return { token, clientId, scopes: [...scopes], extra: { identity } };
}

export function identityOf(authInfo: AuthInfo | undefined): McpIdentity | undefined {
  return authInfo?.extra?.["identity"] as McpIdentity | undefined;
}

/** The same for each token of one user and client. A token that names no one is an owner of its own. */
export function ownerOf(authInfo: AuthInfo | undefined): string | undefined {
  if (!authInfo) return undefined;
  const { scheme, subject } = identityOf(authInfo)!;
  return JSON.stringify([scheme, authInfo.clientId, subject ?? digest(authInfo.token).toString("hex")]);
}

export function digest(secret: string | Buffer): Buffer {
  return createHash("sha256").update(secret).digest();
}

function isText(value: unknown): value is string {
  return typeof value === "string" && value !== "";
}
