import type { Agenda, Appointment } from "../../broker/agenda.js";
import { BrokerError } from "../../broker/broker-error.js";

const IDLE_LIMIT_MS = 10 * 60_000;

/** Ends a link that has not been used for ten minutes, as Azure does. */
export class IdleWatch {
  readonly #agenda: Agenda;
  readonly #isBusy: () => boolean;
  readonly #end: (error: BrokerError) => void;
  #usedAt = 0;
  #check: Appointment | undefined;

  constructor(agenda: Agenda, isBusy: () => boolean, end: (error: BrokerError) => void) {
    this.#agenda = agenda;
    this.#isBusy = isBusy;
    this.#end = end;
  }

  touch(): void {
    this.#usedAt = this.#agenda.now();
    this.#check ??= this.#agenda.at(this.#usedAt + IDLE_LIMIT_MS, () => this.#look());
  }

  stop(): void {
    this.#agenda.cancel(this.#check);
  }

  #look(): void {
    if (this.#isBusy()) this.#usedAt = this.#agenda.now();
    const idleAt = this.#usedAt + IDLE_LIMIT_MS;
    if (idleAt > this.#agenda.now()) this.#check = this.#agenda.at(idleAt, () => this.#look());
    else this.#end(new BrokerError("LinkDetached", "The link was closed because it was idle for 10 minutes."));
  }
}
