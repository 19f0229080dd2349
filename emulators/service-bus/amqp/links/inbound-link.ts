import type { Typed } from "rhea";
import { checkSize } from "../../broker/quotas.js";
import { ProtocolViolation } from "../errors.js";
import type { Flow, Transfer } from "../rhea.js";
import { rejection } from "../settlements.js";
import { ACCEPTED } from "../session.js";
import { Link } from "./link.js";

const CREDIT = 1000;

interface Arriving {
  readonly id: number;
  readonly format: number;
  readonly parts: Buffer[];
  size: number;
  isSettled: boolean;
}

/** A link on which the client sends: it gives credit, joins frames into messages and settles them. */
export abstract class InboundLink extends Link {
  #deliveryCount = this.request.initial_delivery_count ?? 0;
  #credit = 0;
  #arriving: Arriving | undefined;

  protected abstract get maxMessageBytes(): number;

  /** Takes a message or throws why not. False leaves the client with no answer. */
  protected abstract take(bytes: Buffer, format: number): boolean;

  open(): this {
    this.attach({ max_message_size: this.maxMessageBytes, rcv_settle_mode: 0 });
    this.#giveCredit();
    return this;
  }

  override onFlow({ echo }: Flow): void {
    if (echo && this.state === "attached") this.#giveCredit();
  }

  override onTransfer(transfer: Transfer, payload: Buffer | undefined): void {
    if (this.state !== "attached") return;
    const arriving = this.#arriving ?? begin(transfer);
    arriving.isSettled ||= Boolean(transfer.settled);
    arriving.size += payload?.length ?? 0;
    if (payload && arriving.size <= this.maxMessageBytes) arriving.parts.push(payload);
    this.#arriving = transfer.more && !transfer.aborted ? arriving : undefined;
    if (this.#arriving) return;

    this.#deliveryCount = (this.#deliveryCount + 1) >>> 0;
    if (--this.#credit <= CREDIT / 2) this.#giveCredit();
    const verdict = transfer.aborted ? undefined : this.#judge(arriving);
    if (verdict && !arriving.isSettled) this.session.settle(true, arriving.id, verdict);
  }

  #judge({ parts, size, format, isSettled }: Arriving): Typed | undefined {
    try {
      checkSize("The message or batch", size, this.maxMessageBytes);
      return this.take(parts.length === 1 ? parts[0]! : Buffer.concat(parts), format) ? ACCEPTED : undefined;
    } catch (error) {
      // A client that wants no verdict can only be told by closing its link.
      if (isSettled) this.end(error);
      return rejection(error);
    }
  }

  #giveCredit(): void {
    this.#credit = CREDIT;
    this.session.sendFlow({ handle: this.handle, delivery_count: this.#deliveryCount, link_credit: CREDIT });
  }
}

function begin({ delivery_id: id, message_format: format }: Transfer): Arriving {
  if (typeof id !== "number") throw new ProtocolViolation("The first transfer of a message needs a delivery id.");
  return { id, format: format ?? 0, parts: [], size: 0, isSettled: false };
}
