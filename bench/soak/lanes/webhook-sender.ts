import { createHmac } from "node:crypto";
import { Agent, request } from "node:http";
import { setTimeout as delay } from "node:timers/promises";
import type { Ledger } from "../ledger.js";
import { AUTH_TOKEN, drawFate, type Job, type LaneName, PUBLIC_URL } from "../plan.js";
import type { Random } from "../random.js";

const STATUSES = ["queued", "sending", "sent", "delivered", "read"];
const SIDS_AT_ONCE = 24;
const ANSWER_LIMIT_MS = 15_000;
const RESEND_MS = 200;

interface Callback extends Job {
  readonly sid: string;
  readonly status: string;
  /** A copy goes with its original, or after the last callback of its SID. */
  readonly copy: "none" | "overlapping" | "late";
}

/** Where a SID's callback is to go now, if anywhere. */
export type Route = () => number | undefined;

/** Posts signed status callbacks, shuffled and repeated. Each is sent until it gets a 2xx, and only that accepts it. */
export class WebhookSender {
  readonly #lane: LaneName;
  readonly #ledger: Ledger;
  readonly #random: Random;
  readonly #ended: AbortSignal;
  readonly #agent = new Agent({ keepAlive: true });
  readonly #waiting: { callbacks: Callback[]; route: Route }[] = [];
  #sending = 0;
  #sids = 0;

  constructor(lane: LaneName, ledger: Ledger, random: Random, ended: AbortSignal) {
    this.#lane = lane;
    this.#ledger = ledger;
    this.#random = random;
    this.#ended = ended;
    ended.addEventListener("abort", () => this.#agent.destroy());
  }

  get isIdle(): boolean {
    return this.#sending === 0;
  }

  /** `routeOf` is asked once for each SID, with its number. */
  feed(count: number, routeOf: (sidNumber: number) => Route): void {
    const random = this.#random;
    for (let left = count; left > 0; left -= STATUSES.length) {
      const sid = `SM${String(++this.#sids).padStart(32, "0")}`;
      const statuses = (random.fraction() < 0.5 ? random.shuffled(STATUSES) : STATUSES).slice(0, left);
      const callbacks = statuses.map((status): Callback => {
        const fate = drawFate(random, ["invalid"]);
        const group = `${this.#lane}:${sid}`;
        const job = this.#ledger.enter({ lane: this.#lane, fate, group, rank: STATUSES.indexOf(status) });
        const copy = random.fraction() < 0.2 ? random.pick(["overlapping", "late"] as const) : "none";
        return { ...job, sid, status, copy };
      });
      this.#waiting.push({ callbacks, route: routeOf(this.#sids) });
      if (this.#sending < SIDS_AT_ONCE) void this.#work();
    }
  }

  async #work(): Promise<void> {
    this.#sending += 1;
    for (let next; (next = this.#waiting.shift());) {
      const { callbacks, route } = next;
      for (const callback of callbacks) {
        const copies = callback.copy === "overlapping" ? [callback, callback] : [callback];
        await Promise.all(copies.map((copy) => this.#deliver(copy, route)));
      }
      for (const callback of callbacks) if (callback.copy === "late") await this.#deliver(callback, route);
    }
    this.#sending -= 1;
  }

  async #deliver(callback: Callback, route: Route): Promise<void> {
    while (!this.#ended.aborted) {
      const port = route();
      if (port !== undefined && (await this.#post(callback, port))) return this.#ledger.accept(callback.id);
      await delay(RESEND_MS);
    }
  }

  #post({ id, fate, sid, status }: Callback, port: number): Promise<boolean> {
    const path = `/${this.#lane}`;
    // In the order of their names, as they are signed.
    const fields = { Fate: fate, Id: String(id), MessageSid: sid, MessageStatus: status };
    const signed = PUBLIC_URL + path + Object.entries(fields).flat().join("");
    const headers = {
      "content-type": "application/x-www-form-urlencoded",
      "x-twilio-signature": createHmac("sha1", AUTH_TOKEN).update(signed).digest("base64"),
    };
    return new Promise((resolve) => {
      const target = { host: "127.0.0.1", port, path, agent: this.#agent, timeout: ANSWER_LIMIT_MS };
      const post = request({ ...target, method: "POST", headers }, (answer) =>
        resolve(answer.resume().statusCode! < 300),
      );
      post.on("timeout", () => post.destroy()).on("error", () => resolve(false));
      post.end(new URLSearchParams(fields).toString());
    });
  }
}
