// What the stored samples were written under. Opening them under anything else would prove nothing.
import { movableClock } from "triggerline";

export const WRITTEN_AT = new Date("2030-01-01T00:00:00Z");
export const clockAtWriting = () => movableClock({ start: WRITTEN_AT });
export const authToken = "0f1e2d3c4b5a69788796a5b4c3d2e1f0";
export const twilioListener = {
  name: "statuses",
  port: 0,
  host: "127.0.0.1",
  authToken,
  retry: { delay: "1m", jitter: 0 },
} as const;
export const queues = [
  { name: "held" },
  { name: "rescheduled" },
  { name: "once" },
  { name: "inbox", requiresSession: true, requiresDuplicateDetection: true },
];
