import { mkdirSync, readFileSync, rmdirSync, rmSync, writeFileSync } from "node:fs";
import { resolve } from "node:path";

const DIRECTORY = resolve(".triggerline");
const FILE = resolve(DIRECTORY, "emulators.json");
const VERSION = 1;

/** What `dev` and `emulate` leave for the other commands in the same folder, for as long as they run. */
interface RunningEmulators {
  readonly connectionString: string;
  readonly accountSid: string;
  readonly authToken: string;
  /** How far the console has moved their time. */
  readonly aheadMs?: number;
  readonly webhookUrl?: string | undefined;
}

export function announceEmulators(emulators: RunningEmulators): void {
  try {
    mkdirSync(DIRECTORY, { recursive: true });
    writeFileSync(FILE, JSON.stringify({ version: VERSION, pid: process.pid, ...emulators }), { mode: 0o600 });
  } catch {
    // In a folder that cannot be written, the other commands need their flags.
  }
}

export function withdrawEmulators(): void {
  if (read()?.pid !== process.pid) return;
  try {
    rmSync(FILE);
    rmdirSync(DIRECTORY);
  } catch {
    // The folder holds something else too.
  }
}

export function findEmulators(): RunningEmulators | undefined {
  return read();
}

function read(): (RunningEmulators & { pid: number }) | undefined {
  try {
    const found = JSON.parse(readFileSync(FILE, "utf8")) as RunningEmulators & { pid: number; version: number };
    // Signal 0 only asks whether the process is there: one that was killed has left its file behind.
    return found.version === VERSION && process.kill(found.pid, 0) ? found : undefined;
  } catch {
    return undefined;
  }
}
