import type { Flow } from "../rhea.js";
import { Link } from "./link.js";

/** A link on which the client receives: it counts credit and answers drains. */
export abstract class OutboundLink extends Link {
  protected credit = 0;
  #deliveryCount = 0;
  #isDraining = false;

  /** Sends what there is, for as long as `canSend`. */
  protected abstract serve(): void;

  protected get canSend(): boolean {
    return this.credit > 0 && this.state === "attached" && this.session.canTransfer;
  }

  override onFlow(flow: Flow): void {
    // What is on its way to the client has used up credit that the client does not know of yet.
    const inFlight = (this.#deliveryCount - (flow.delivery_count ?? 0)) | 0;
    if (typeof flow.link_credit === "number") this.credit = Math.max(0, flow.link_credit - inFlight);
    this.#isDraining = Boolean(flow.drain);
    this.resume();
    if (flow.echo && !flow.drain && this.state === "attached") this.#sendFlow(false);
  }

  override resume(): void {
    if (this.state !== "attached") return;
    this.serve();
    if (!this.#isDraining || this.session.hasBacklog) return;
    this.#isDraining = false;
    this.#deliveryCount = (this.#deliveryCount + this.credit) >>> 0;
    this.credit = 0;
    this.#sendFlow(true);
  }

  /** Returns the delivery's id. */
  protected send(tag: Buffer, message: Buffer, settled: boolean): number {
    this.credit -= 1;
    this.#deliveryCount = (this.#deliveryCount + 1) >>> 0;
    return this.session.transfer(this.handle, tag, message, settled);
  }

  #sendFlow(drain: boolean): void {
    this.session.sendFlow({
      handle: this.handle,
      delivery_count: this.#deliveryCount,
      link_credit: this.credit,
      drain,
    });
  }
}
