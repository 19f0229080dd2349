import { EventEmitter, once } from "node:events";
import { createLogger, type Logger } from "triggerline/log";

const SHOWN_FIELDS = ["order", "attempt", "delay", "problem", "why"];

interface Line extends Record<string, unknown> {
  readonly level: string;
  readonly message: string;
  readonly error?: { readonly message: string };
}

/** A logger that prints the events' lines in short, and a way to wait for one. */
export function narrator(): { log: Logger; heard: (message: string) => Promise<unknown> } {
  const messages = new EventEmitter();

  function write(json: string): void {
    const line = JSON.parse(json) as Line;
    if (line.attempt === undefined && line.level !== "ERROR") return;
    const fields = SHOWN_FIELDS.filter((name) => name in line).map((name) => `${name}=${JSON.stringify(line[name])}`);
    if (line.error) fields.push(`error=${JSON.stringify(line.error.message)}`);
    console.log(`  ${line.level.padEnd(5)} ${line.message}  ${fields.join(" ")}`);
    messages.emit(line.message);
  }

  return {
    log: createLogger({ format: "json", destinations: [{ write }] }),
    heard: (message) => once(messages, message, { signal: AbortSignal.timeout(30_000) }),
  };
}
