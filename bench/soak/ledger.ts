import type { JournalRecord } from "./journal.js";
import { type Fate, type Job, type LaneName, MAX_ATTEMPTS } from "./plan.js";

// The judge. It imports nothing of the product, and hears only from senders, handlers and the stores' final contents.

export type ViolationKind =
  | "lost"
  | "failedButCompleted"
  | "wronglyDeadLettered"
  | "invalidHandled"
  | "tooManyAttempts"
  | "outOfOrder"
  | "overlap"
  | "wrongStaleness"
  | "hang"
  | "crash";

export interface Violation {
  readonly kind: ViolationKind;
  readonly detail: string;
}

/** An event as it is sent. Those of one `group`, a session or SID, are to be accepted in the order entered. */
export interface Entry {
  readonly lane: LaneName;
  readonly fate: Fate;
  readonly group?: string;
  /** How late in a message's life a Twilio status comes. */
  readonly rank?: number;
}

interface Account extends Entry, Job {
  isAccepted: boolean;
  successes: number;
  hasFailed: boolean;
  mayBeDeadLetter: boolean;
}

interface Group {
  readonly members: Account[];
  /** Every member before this has had its last attempt. */
  firstOpen: number;
  highestRank: number;
  latestId: number;
  /** By worker. */
  readonly latest: Map<number, { id: number; isRunning: boolean }>;
}

export class Ledger {
  readonly violations: Violation[] = [];
  /** Runs of an event that had succeeded before. At-least-once delivery allows them. */
  repeats = 0;
  /** Runs of an event by a worker that had lost the session, after another worker had gone on to a later one. */
  lateRepeats = 0;
  readonly #accounts: Account[] = [];
  readonly #groups = new Map<string, Group>();
  readonly #open = new Set<Account>();

  /** How many events have been accepted. */
  get accepted(): number {
    return this.#accounts.filter((account) => account.isAccepted).length;
  }

  enter(entry: Entry): Job {
    const { fate, group } = entry;
    const id = this.#accounts.length;
    const mayBeDeadLetter = fate === "invalid";
    const account = { ...entry, id, isAccepted: false, successes: 0, hasFailed: false, mayBeDeadLetter };
    this.#accounts.push(account);
    if (!mayBeDeadLetter) this.#open.add(account);
    if (group !== undefined) this.#group(group).members.push(account);
    return { id, fate };
  }

  accept(id: number): void {
    this.#accounts[id]!.isAccepted = true;
  }

  /** The lane's events that have yet to succeed or to have their last attempt. */
  open(lane: LaneName): number[] {
    return [...this.#open].filter((account) => account.lane === lane).map(({ id }) => id);
  }

  /** The lane's events that can end nowhere but among the dead letters. */
  doomed(lane: LaneName): number[] {
    const isDoomed = (account: Account): boolean => account.mayBeDeadLetter && account.successes === 0;
    return this.#accounts.filter((account) => account.lane === lane && isDoomed(account)).map(({ id }) => id);
  }

  note({ step, worker, id, attempt }: JournalRecord): void {
    const account = this.#accounts[id]!;
    const group = account.group === undefined ? undefined : this.#group(account.group);
    if (step === "started" || step === "startedStale") {
      if (account.fate === "invalid") this.#flag("invalidHandled", account, "reached a handler");
      if (attempt > MAX_ATTEMPTS) this.#flag("tooManyAttempts", account, `had an attempt ${attempt}`);
      if (account.successes > 0) this.repeats += 1;
      if (group) this.#checkTurn(group, account, worker, step === "startedStale");
      return;
    }
    group?.latest.set(worker, { id, isRunning: false });
    if (step === "succeeded") {
      account.successes += 1;
      if (group) group.highestRank = Math.max(group.highestRank, account.rank ?? 0);
    } else {
      account.hasFailed = true;
      account.mayBeDeadLetter ||= step === "refused" || attempt >= MAX_ATTEMPTS;
    }
    if (account.successes > 0 || account.mayBeDeadLetter) this.#open.delete(account);
  }

  /** Judges every accepted event of a lane whose store is empty, but for these dead letters. */
  close(lane: LaneName, deadLetters: readonly number[]): void {
    const isDeadLetter = new Set(deadLetters);
    for (const account of this.#accounts) {
      if (account.lane !== lane || !account.isAccepted) continue;
      if (isDeadLetter.has(account.id)) {
        if (!account.mayBeDeadLetter) this.#flag("wronglyDeadLettered", account, "had not failed for good");
      } else if (account.successes === 0) {
        this.#flag(account.hasFailed ? "failedButCompleted" : "lost", account, "is gone, and never succeeded");
      }
    }
  }

  #checkTurn(group: Group, account: Account, worker: number, isStale: boolean): void {
    const { members } = group;
    const { id, rank } = account;
    while (group.firstOpen < members.length && !this.#open.has(members[group.firstOpen]!)) group.firstOpen += 1;
    const due = members[group.firstOpen];
    if (due && due.id < id) this.#flag("outOfOrder", account, `started before event ${due.id} was through`);

    const own = group.latest.get(worker);
    if (own?.isRunning) this.#flag("overlap", account, `started while worker ${worker} ran event ${own.id}`);
    if (own && own.id > id) this.#flag("outOfOrder", account, `followed event ${own.id} in worker ${worker}`);
    group.latest.set(worker, { id, isRunning: true });

    if (id < group.latestId) this.lateRepeats += 1;
    else if (rank !== undefined && isStale !== rank < group.highestRank)
      this.#flag("wrongStaleness", account, `was ${isStale ? "" : "not "}stale after rank ${group.highestRank}`);
    group.latestId = Math.max(group.latestId, id);
  }

  #group(name: string): Group {
    let group = this.#groups.get(name);
    if (!group)
      this.#groups.set(name, (group = { members: [], firstOpen: 0, highestRank: 0, latestId: 0, latest: new Map() }));
    return group;
  }

  #flag(kind: ViolationKind, { lane, id, fate }: Account, what: string): void {
    this.violations.push({ kind, detail: `${lane} event ${id} (${fate}) ${what}` });
  }
}
