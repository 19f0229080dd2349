import { type ChildProcess, fork } from "node:child_process";
import { closeSync, openSync } from "node:fs";
import { extname, join } from "node:path";
import type { Violation } from "./ledger.js";
import { COULD_NOT_START, type Ports, SHUTDOWN_MS, type WorkerSettings } from "./plan.js";

const WORKER = new URL(`worker/main${extname(import.meta.url)}`, import.meta.url);
// Room for a busy machine, and well under the minute of the SDK's timers.
const EXIT_LIMIT_MS = SHUTDOWN_MS + 25_000;

export interface SlotSurroundings extends Pick<WorkerSettings, "subject" | "connectionString" | "journal"> {
  readonly directory: string;
  readonly violations: Violation[];
  nextWorker(): number;
}

/** Keeps one worker process running, as an orchestrator would, and notes when it crashes or will not stop. */
export class WorkerSlot {
  readonly inboxDirectory: string;
  /** Undefined while no worker of this slot is ready. */
  ports: Ports | undefined;
  isRetired = false;
  readonly #surroundings: SlotSurroundings;
  #child: ChildProcess | undefined;
  #exited: Promise<void> = Promise.resolve();
  #sent: "SIGKILL" | "SIGTERM" | undefined;
  #worker = 0;

  constructor(index: number, surroundings: SlotSurroundings) {
    this.inboxDirectory = join(surroundings.directory, `inbox-${index}`);
    this.#surroundings = surroundings;
    this.#spawn();
  }

  /** Another worker follows. */
  signal(signal: "SIGKILL" | "SIGTERM"): void {
    this.#sent = signal;
    if (signal === "SIGKILL") this.ports = undefined;
    this.#child?.kill(signal);
    if (signal === "SIGTERM") this.#expectExit();
  }

  get isReady(): boolean {
    return this.ports !== undefined && !this.#sent;
  }

  /** No worker follows. */
  retire(signal: "SIGKILL" | "SIGTERM"): Promise<void> {
    this.isRetired = true;
    if (this.#child) this.signal(signal);
    return this.#exited;
  }

  #spawn(): void {
    const { subject, connectionString, journal, directory, violations } = this.#surroundings;
    const worker = (this.#worker = this.#surroundings.nextWorker());
    const settings = { subject, connectionString, journal, worker, inboxDirectory: this.inboxDirectory };
    const log = openSync(join(directory, `worker-${worker}.log`), "a");
    const child = fork(WORKER, [JSON.stringify(settings satisfies WorkerSettings)], {
      stdio: ["ignore", log, log, "ipc"],
    });
    closeSync(log);
    this.#child = child;
    this.#sent = undefined;
    child.on("message", (ports) => (this.ports = this.#child === child ? (ports as Ports) : this.ports));
    this.#exited = new Promise((resolve) =>
      child.once("exit", (code, signal) => {
        const expected = this.#sent === "SIGTERM" ? 0 : COULD_NOT_START;
        if (this.#sent !== "SIGKILL" && code !== expected)
          violations.push({ kind: "crash", detail: `worker ${worker} ended with ${code ?? signal}` });
        this.#child = this.ports = undefined;
        if (!this.isRetired) this.#spawn();
        resolve();
      }),
    );
  }

  #expectExit(): void {
    const timer = setTimeout(() => {
      this.#surroundings.violations.push({ kind: "hang", detail: `worker ${this.#worker} did not end after SIGTERM` });
      this.signal("SIGKILL");
    }, EXIT_LIMIT_MS);
    void this.#exited.then(() => clearTimeout(timer));
  }
}
