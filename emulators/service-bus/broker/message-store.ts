import { randomUUID } from "node:crypto";
import type { Message } from "../message/message.js";
import type { Agenda } from "./agenda.js";
import { BrokerError } from "./broker-error.js";
import type { Attachment } from "./entity.js";
import { type Consumer, Lane } from "./lane.js";
import { Session, sessionLockLost, Sessions } from "./sessions.js";
import { type Lock, MessageList, type Owner, type StoredMessage } from "./stored-message.js";

/** The entity's say in what happens to the messages of a store. */
export interface StorePolicy {
  readonly agenda: Agenda;
  readonly hasSessions: boolean;
  lockDurationMs(): number;
  delivered(stored: StoredMessage): void;
  /** A lock has ended with no settlement. Put the message back or remove it. */
  unlocked(stored: StoredMessage, lapsed: boolean): void;
}

/** The messages of a queue, a subscription or a dead-letter queue: their order, their locks and their receivers. */
export class MessageStore {
  readonly messages = new MessageList();
  readonly locks = new Map<string, Lock>();
  readonly sessions: Sessions | undefined;
  sizeInBytes = 0;
  readyCount = 0;
  readonly #policy: StorePolicy;
  readonly #lane = new Lane();
  #isPaused = false;

  constructor(policy: StorePolicy) {
    this.#policy = policy;
    this.sessions = policy.hasSessions
      ? new Sessions({
          agenda: policy.agenda,
          lockDurationMs: () => policy.lockDurationMs(),
          giveBack: (locks, lapsed) => this.#endLocks(locks, lapsed),
        })
      : undefined;
  }

  add(stored: StoredMessage): void {
    const lane = this.#laneOf(stored);
    this.messages.add(stored);
    if (lane instanceof Session) lane.messages.add(stored);
    this.sizeInBytes += stored.message.size;
    this.putBack(stored);
  }

  /** Offers an unlocked message to receivers, ahead of all newer ones. A deferred one stays aside. */
  putBack(stored: StoredMessage): void {
    if (stored.state !== "active") return;
    const lane = this.#laneOf(stored);
    lane.ready.add(stored);
    this.readyCount += 1;
    if (lane instanceof Session) this.sessions!.review(lane);
    this.#dispatch(lane);
  }

  remove(stored: StoredMessage): void {
    const lane = this.#laneOf(stored);
    if (stored.lock) this.unlock(stored.lock);
    else if (lane.ready.delete(stored)) this.readyCount -= 1;
    this.#policy.agenda.cancel(stored.appointment);
    this.messages.delete(stored);
    this.sizeInBytes -= stored.message.size;
    if (!(lane instanceof Session)) return;
    lane.messages.delete(stored);
    this.sessions!.review(lane);
  }

  rewrite(stored: StoredMessage, message: Message): void {
    this.sizeInBytes += message.size - stored.message.size;
    stored.message = message;
  }

  join(consumer: Consumer): void {
    this.#lane.consumers.push(consumer);
  }

  hasJoined(attachment: Attachment): boolean {
    return this.#lane.consumers.includes(attachment as Consumer);
  }

  /** Message locks outlive their receiver; a session's lock does not. */
  leave(consumer: Consumer): void {
    this.#lane.leave(consumer);
    this.sessions?.leave(consumer);
  }

  /** A receiver has room for more. */
  serve(consumer: Consumer): void {
    this.#dispatch(this.sessions?.heldBy(consumer) ?? this.#lane);
  }

  /** Hands a message that is not waiting in its lane to a client: locked, or for good. */
  handOut(stored: StoredMessage, owner: Owner, locksMessage: boolean): void {
    if (locksMessage) {
      const lock: Lock = { token: randomUUID(), owner, stored, lockedUntil: 0, lapse: undefined };
      const lane = this.#laneOf(stored);
      stored.lock = lock;
      this.locks.set(lock.token, lock);
      if (lane instanceof Session) {
        lane.locks.add(lock);
        lock.lockedUntil = lane.lockedUntil;
      } else this.renew(lock);
    } else this.remove(stored);
    this.#policy.delivered(stored);
  }

  lockOf(token: string): Lock {
    const lock = this.locks.get(token);
    if (lock) return lock;
    if (this.sessions) throw sessionLockLost();
    const reason = "Either the lock expired, or the message has already been removed from the queue.";
    throw new BrokerError("MessageLockLost", `The lock supplied is invalid. ${reason}`);
  }

  renew(lock: Lock): void {
    const { agenda } = this.#policy;
    agenda.cancel(lock.lapse);
    lock.lockedUntil = agenda.now() + this.#policy.lockDurationMs();
    lock.lapse = agenda.at(lock.lockedUntil, () => this.endLocks([lock], true));
  }

  unlock(lock: Lock): void {
    const lane = this.#laneOf(lock.stored);
    this.#policy.agenda.cancel(lock.lapse);
    this.locks.delete(lock.token);
    if (lane instanceof Session) lane.locks.delete(lock);
    lock.stored.lock = undefined;
  }

  /** Ends locks with no settlement, and offers their messages again, oldest first. */
  endLocks(locks: readonly Lock[], lapsed: boolean): void {
    this.#endLocks(locks, lapsed);
    this.#dispatch(this.#lane);
  }

  discard(): void {
    this.sessions?.discard();
    this.messages.discard(this.#policy.agenda);
    this.#lane.ready.clear();
    this.locks.clear();
    this.sizeInBytes = this.readyCount = 0;
  }

  #endLocks(locks: readonly Lock[], lapsed: boolean): void {
    this.#isPaused = true;
    for (const lock of locks) {
      this.unlock(lock);
      this.#policy.unlocked(lock.stored, lapsed);
    }
    this.#isPaused = false;
  }

  #laneOf({ message }: StoredMessage): Lane {
    return this.sessions?.open(message.sessionId!) ?? this.#lane;
  }

  #dispatch(lane: Lane): void {
    for (let stored = lane.ready.first(); stored && !this.#isPaused; stored = lane.ready.first()) {
      const consumer = lane.nextConsumer();
      if (!consumer) return;
      lane.ready.delete(stored);
      this.readyCount -= 1;
      this.handOut(stored, consumer.owner, consumer.locksMessages);
      consumer.deliver(stored);
    }
  }
}
