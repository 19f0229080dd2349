// Writes JSON lines through a child logger, as a handler does. Both write each line before they return.
import { pino } from "pino";
import { createLogger } from "triggerline/log";
import { repeat } from "../harness/repeat.js";

const BINDINGS = { trigger: "orders", eventId: "6f1c2a9e-3b7d-4c55-9a10-2f8e7d6c5b4a", attempt: 1 };
const MESSAGE = "order received";
const nowhere = { write(): void {} };

let write: (index: number) => void;

const fieldsOf = (index: number): Record<string, unknown> => ({ id: `A-${index}`, quantity: index % 50, paid: true });

/** With no file, lines are made and thrown away. */
export function open(who: "triggerline" | "pino", file: string | undefined): void {
  if (who === "pino") {
    const log = pino({}, file ? pino.destination({ dest: file, sync: true }) : nowhere).child(BINDINGS);
    write = (index) => log.info(fieldsOf(index), MESSAGE);
  } else {
    const log = createLogger({ format: "json", destinations: [file ?? nowhere] }).child(BINDINGS);
    write = (index) => log.info(MESSAGE, fieldsOf(index));
  }
}

export function run(lines: number): number {
  return repeat(lines, write);
}
