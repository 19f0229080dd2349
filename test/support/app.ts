import { type AppOptions, createApp } from "triggerline";
import { createLogger } from "triggerline/log";
import { onTestFinished } from "vitest";

/** A logger that keeps its lines, parsed, in `entries`. */
export function capturedLog() {
  const entries: Record<string, any>[] = [];
  const destination = { write: (line: string) => void entries.push(JSON.parse(line)) };
  return { log: createLogger({ level: "debug", format: "json", destinations: [destination] }), entries };
}

/** Starts an app that is stopped when the test ends, and whose log is kept rather than printed. */
export async function startApp(options: AppOptions) {
  const { log, entries } = capturedLog();
  const app = createApp({ log, ...options });
  onTestFinished(() => app.stop());
  await app.start();
  return { app, logged: entries };
}

/** A promise with its resolver, for holding a handler until the test lets it go. */
export function gate<T = void>() {
  let open!: (value: T) => void;
  const opened = new Promise<T>((resolve) => (open = resolve));
  return { open, opened };
}
