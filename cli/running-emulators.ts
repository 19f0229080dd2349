import { mkdirSync, readdirSync, readFileSync, rmdirSync, rmSync, writeFileSync } from "node:fs";
import { resolve } from "node:path";

const DIRECTORY = resolve(".triggerline");
// One for each process, so that a second that comes and goes leaves the first to be found.
const FILE = resolve(DIRECTORY, `emulators-${process.pid}.json`);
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

interface Announcement extends RunningEmulators {
  readonly version: number;
  readonly pid: number;
  readonly startedAt: number;
}

export function announceEmulators(emulators: RunningEmulators): void {
  try {
    mkdirSync(DIRECTORY, { recursive: true });
    const record: Announcement = {
      version: VERSION,
      pid: process.pid,
      startedAt: performance.timeOrigin,
      ...emulators,
    };
    writeFileSync(FILE, JSON.stringify(record), { mode: 0o600 });
  } catch {
    // In a folder that cannot be written, the other commands need their flags.
  }
}

export function withdrawEmulators(): void {
  try {
    for (const file of files()) if (file === FILE || !read(file)) rmSync(file);
    rmdirSync(DIRECTORY);
  } catch {
    // The folder holds something else too.
  }
}

/** Of several, the one that was started last. */
export function findEmulators(): RunningEmulators | undefined {
  const running = files().flatMap((file) => read(file) ?? []);
  return running.toSorted((a, b) => b.startedAt - a.startedAt)[0];
}

function files(): string[] {
  try {
    const names = readdirSync(DIRECTORY).filter((name) => /^emulators-\d+\.json$/.test(name));
    return names.map((name) => resolve(DIRECTORY, name));
  } catch {
    return [];
  }
}

function read(file: string): Announcement | undefined {
  try {
    const found = JSON.parse(readFileSync(file, "utf8")) as Announcement;
    // Signal 0 only asks whether the process is there: one that was killed has left its file behind.
    return found.version === VERSION && process.kill(found.pid, 0) ? found : undefined;
  } catch {
    return undefined;
  }
}
