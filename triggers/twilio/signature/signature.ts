import { createHmac, timingSafeEqual } from "node:crypto";
import type { Form } from "../http/form.js";
import { urlSpellings } from "./url-spellings.js";

/** The secrets that may have signed a request. None is empty. */
export interface SigningKeys {
  readonly hash: "sha1" | "sha256";
  readonly secrets: readonly string[];
}

interface SignedRequest {
  /** The scheme, host and prefix, with no slash at the end. */
  readonly base: string;
  /** The path and query as they arrived. */
  readonly target: string;
  readonly form: Form | undefined;
}

export function isSignedBy(keys: SigningKeys, signature: string, { base, target, form }: SignedRequest): boolean {
  const given = Buffer.from(signature);
  const fields = form ? signedText(form) : "";
  const fits = (url: string): boolean =>
    keys.secrets.some((secret) => {
      const hmac = createHmac(keys.hash, secret).update(url + fields);
      const expected = Buffer.from(hmac.digest("base64"));
      return expected.length === given.length && timingSafeEqual(expected, given);
    });
  return fits(base + target) || urlSpellings(base, target).some((url) => url !== base + target && fits(url));
}

function signedText(form: Form): string {
  let text = "";
  for (const name of Object.keys(form).sort()) {
    const value = form[name]!;
    text += name + (typeof value === "string" ? value : value.join(name));
  }
  return text;
}
