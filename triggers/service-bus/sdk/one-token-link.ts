import type { ConnectionContext } from "./rhea-connection.js";

// The SDK opens its link for tokens under a lock that it replaces with each connection. So a request from before a drop
// and one from after it can each open one. The two share a name, answers go astray, and nothing opens for a minute.

export function openOneTokenLink({ cbsSession }: ConnectionContext): void {
  const init = cbsSession?.init?.bind(cbsSession);
  if (!cbsSession || !init) return;
  let latest: Promise<unknown> = Promise.resolve();
  // It does nothing once the link is open.
  cbsSession.init = (options) => (latest = Promise.allSettled([latest]).then(() => init(options)));
}
