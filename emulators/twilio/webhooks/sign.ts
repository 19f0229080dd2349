import { createHmac } from "node:crypto";
import { unescape } from "node:querystring";
import type { Fields } from "./fields.js";
import type { Method, WebhookTarget } from "./target.js";

export interface SignedWebhook {
  readonly method: Method;
  /** As it is signed and requested: with a GET's fields, and with no credentials or fragment. */
  readonly url: string;
  readonly signature: string;
  readonly headers: Readonly<Record<string, string>>;
  readonly body: string | undefined;
}

/** The request that Twilio would make to report these fields. */
export function signWebhook(target: WebhookTarget, fields: Fields, authToken: string): SignedWebhook {
  const { method, url: given } = target;
  const form = new URLSearchParams(fields);
  form.sort();
  const query = method === "GET" ? `${given.search}${given.search ? "&" : "?"}${form.toString()}` : given.search;
  const url = `${given.origin}${given.pathname}${query}`;

  const hmac = createHmac("sha1", authToken).update(url);
  if (method === "POST") for (const [name, value] of form) hmac.update(name).update(value);
  const signature = hmac.digest("base64");

  const headers: Record<string, string> = { "User-Agent": "TwilioProxy/1.1", "X-Twilio-Signature": signature };
  if (method === "POST") headers["Content-Type"] = "application/x-www-form-urlencoded; charset=utf-8";
  if (given.username || given.password) {
    const credentials = `${unescape(given.username)}:${unescape(given.password)}`;
    headers.Authorization = `Basic ${Buffer.from(credentials).toString("base64")}`;
  }
  return { method, url, signature, headers, body: method === "POST" ? form.toString() : undefined };
}
