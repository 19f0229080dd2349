export const AUTH_TOKEN = "only-for-benchmarks";
/** The host that callbacks are signed for. They are sent to loopback, as from a proxy that has ended TLS. */
export const PUBLIC_HOST = "hooks.example.com";
export const PATH = "/status";
