import type { Typed } from "rhea";
import { ProtocolViolation } from "./errors.js";
import {
  type Attach,
  type Begin,
  type Detach,
  type Disposition,
  type Flow,
  frames,
  rhea,
  type Transfer,
} from "./rhea.js";

const WINDOW = 2 ** 31 - 1;
const MAX_HANDLE = 1023;
/** Room for a transfer's frame header and performative. */
const TRANSFER_OVERHEAD_BYTES = 96;

export const ACCEPTED: Typed = rhea.message.accepted().described();

export interface SessionHost {
  readonly maxFrameBytes: number;
  readonly isCongested: boolean;
  send(channel: number, performative: object, payload?: Buffer): void;
  /** Calls `flush` on each session before the next write. */
  flushSoon(): void;
}

/** A link as its session drives it. */
export interface SessionLink {
  onFlow(flow: Flow): void;
  onTransfer(transfer: Transfer, payload: Buffer | undefined): void;
  onDetach(detach: Detach): void;
  /** The session can send again. */
  resume(): void;
  /** The link is gone: let go of all that it holds. */
  release(): void;
}

/** Carries out the client's verdict on one delivery, and returns ours, or undefined to stay silent. */
type SettleDelivery = (state: Typed | undefined) => Typed | undefined;

/** An AMQP session: its links, its window, and the numbering and settling of deliveries. */
export class Session {
  /** What we have sent and the client has yet to settle, by delivery id. */
  readonly unsettled = new Map<number, SettleDelivery>();
  /** Answers for a delivery that was settled before, as when a client tries again after a lost reply. */
  settleUnknown: SettleDelivery | undefined;
  readonly #host: SessionHost;
  readonly #channel: number;
  readonly #openLink: (session: Session, attach: Attach) => SessionLink;
  readonly #links = new Map<number, SessionLink>();
  /** Transfer frames that wait for the client's window. */
  #backlog: { readonly handle: number; readonly performative: object; readonly payload: Buffer }[] = [];
  #accepted: { readonly role: boolean; readonly first: number; last: number } | undefined;
  #nextIncomingId: number;
  #nextOutgoingId = 0;
  #nextDeliveryId = 0;
  #window: number;
  #isMuted = false;

  constructor(
    host: SessionHost,
    channel: number,
    begin: Begin,
    openLink: (session: Session, attach: Attach) => SessionLink,
  ) {
    this.#host = host;
    this.#channel = channel;
    this.#openLink = openLink;
    this.#nextIncomingId = begin.next_outgoing_id;
    this.#window = begin.incoming_window;
    const windows = { incoming_window: WINDOW, outgoing_window: WINDOW };
    this.send(frames.begin({ remote_channel: channel, next_outgoing_id: 0, handle_max: MAX_HANDLE, ...windows }));
  }

  get canTransfer(): boolean {
    return this.#window > 0 && !this.hasBacklog && !this.#isMuted && !this.#host.isCongested;
  }

  get hasBacklog(): boolean {
    return this.#backlog.length > 0;
  }

  onAttach(attach: Attach): void {
    const { handle } = attach;
    if (!(handle <= MAX_HANDLE) || this.#links.has(handle) || typeof attach.name !== "string") {
      throw new ProtocolViolation(`A link cannot attach with handle ${handle}.`);
    }
    this.#links.set(handle, this.#openLink(this, attach));
  }

  onFlow(flow: Flow): void {
    const wasBlocked = !this.canTransfer;
    this.#window = flow.incoming_window - ((this.#nextOutgoingId - (flow.next_incoming_id ?? 0)) | 0);
    this.#sendBacklog();
    if (typeof flow.handle === "number") this.#link(flow.handle).onFlow(flow);
    else if (flow.echo) this.sendFlow({});
    if (wasBlocked) this.resume();
  }

  onTransfer(transfer: Transfer, payload: Buffer | undefined): void {
    this.#nextIncomingId = (this.#nextIncomingId + 1) >>> 0;
    this.#link(transfer.handle).onTransfer(transfer, payload);
  }

  onDisposition({ role, first, last, settled, state }: Disposition): void {
    if (!role) return;
    const count = (((last ?? first) - first) >>> 0) + 1;
    // A range may name four billion deliveries.
    const ids =
      count <= this.unsettled.size + 1
        ? Array.from({ length: count }, (_, index) => (first + index) >>> 0)
        : [...this.unsettled.keys()].filter((id) => (id - first) >>> 0 < count);
    for (const id of ids) {
      const verdict = (this.unsettled.get(id) ?? this.settleUnknown)?.(state);
      if (settled) this.unsettled.delete(id);
      else if (verdict) this.settle(false, id, verdict);
    }
  }

  onDetach(detach: Detach): void {
    this.#link(detach.handle).onDetach(detach);
    this.#links.delete(detach.handle);
  }

  onEnd(): void {
    this.send(frames.end({}));
    this.mute();
    this.releaseLinks();
  }

  send(performative: object): void {
    this.flush();
    if (!this.#isMuted) this.#host.send(this.#channel, performative);
  }

  sendFlow(linkFields: object): void {
    const ids = { next_incoming_id: this.#nextIncomingId, next_outgoing_id: this.#nextOutgoingId };
    this.send(frames.flow({ ...ids, incoming_window: WINDOW, outgoing_window: WINDOW, ...linkFields }));
  }

  /** Sends a message, in as many frames as it takes, and returns its delivery id. */
  transfer(handle: number, tag: Buffer, message: Buffer, settled: boolean): number {
    const id = this.#nextDeliveryId;
    this.#nextDeliveryId = (id + 1) >>> 0;
    const room = this.#host.maxFrameBytes - TRANSFER_OVERHEAD_BYTES;
    for (let start = 0; start < message.length; start += room) {
      const more = start + room < message.length;
      const performative = frames.transfer({
        handle,
        delivery_id: id,
        delivery_tag: tag,
        message_format: 0,
        settled,
        more,
      });
      this.#backlog.push({ handle, performative, payload: message.subarray(start, start + room) });
    }
    this.#sendBacklog();
    return id;
  }

  dropBacklog(handle: number): void {
    this.#backlog = this.#backlog.filter((frame) => frame.handle !== handle);
  }

  /** Settles a delivery. Only acceptances may share a frame: any other verdict is one delivery's own. */
  settle(asReceiver: boolean, id: number, state: Typed): void {
    const run = this.#accepted;
    if (state !== ACCEPTED) this.send(frames.disposition({ role: asReceiver, first: id, settled: true, state }));
    else if (run?.role === asReceiver && run.last + 1 === id) run.last = id;
    else {
      this.flush();
      this.#accepted = { role: asReceiver, first: id, last: id };
      this.#host.flushSoon();
    }
  }

  flush(): void {
    const run = this.#accepted;
    this.#accepted = undefined;
    if (run) this.send(frames.disposition({ ...run, settled: true, state: ACCEPTED }));
  }

  resume(): void {
    for (const link of this.#links.values()) link.resume();
  }

  mute(): void {
    this.#isMuted = true;
  }

  releaseLinks(): void {
    for (const link of this.#links.values()) link.release();
    this.#links.clear();
  }

  #sendBacklog(): void {
    while (this.#window > 0 && this.hasBacklog) {
      const { performative, payload } = this.#backlog.shift()!;
      this.#window -= 1;
      this.#nextOutgoingId = (this.#nextOutgoingId + 1) >>> 0;
      this.#host.send(this.#channel, performative, payload);
    }
  }

  #link(handle: number): SessionLink {
    const link = this.#links.get(handle);
    if (!link) throw new ProtocolViolation(`No link is attached with handle ${handle}.`);
    return link;
  }
}
