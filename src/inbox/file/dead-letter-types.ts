import { z } from "zod";
import type { DeadLetterReason } from "../../delivery/outcome.js";
import { functionSchema } from "../../options/schemas.js";

/** An event that a file inbox has given up on. */
export interface InboxDeadLetter {
  /** Tells it from every other dead letter that the inbox holds. */
  readonly sequenceNumber: number;
  /** The event's id, such as `"sms:SM123:delivered"`. */
  readonly id: string | undefined;
  readonly reason: DeadLetterReason;
  /** The last error's name and message, with secrets masked. */
  readonly error: string;
  readonly attempts: number;
  readonly storedAt: Date;
  readonly deadLetteredAt: Date;
  /** What the trigger stored. For Twilio, the form is in `fields`. */
  readonly body: unknown;
}

/** Chooses dead letters, oldest first. Each must meet every condition that is given. */
export interface InboxDeadLetterFilter {
  /** Only events with one of these ids. */
  ids?: readonly string[];
  sequenceNumbers?: readonly number[];
  reason?: string;
  /** Only those that were dead-lettered at this time or later. */
  since?: Date;
  /** Only those that were dead-lettered before this time. */
  before?: Date;
  /** A condition of your own. */
  where?: (deadLetter: InboxDeadLetter) => boolean;
  /** At most this many. Default: all. */
  limit?: number;
}

/** Which dead letters to redrive or purge. */
export interface InboxDeadLetterChange extends InboxDeadLetterFilter {
  /** Hears how many are done, after every few hundred. */
  onProgress?: (done: number) => void;
}

/** The dead letters of a file inbox. These work from any process, whether or not the app runs. */
export interface InboxDeadLetters {
  list(filter?: InboxDeadLetterFilter): Promise<InboxDeadLetter[]>;
  /** Has them handled again from attempt 1, behind their groups' unfinished events. Gives how many. */
  redrive(filter?: InboxDeadLetterChange): Promise<number>;
  /** Deletes them for good. Gives how many. */
  purge(filter?: InboxDeadLetterChange): Promise<number>;
}

export const filterSchema = z.strictObject({
  ids: z.array(z.string()).optional(),
  sequenceNumbers: z.array(z.int()).optional(),
  reason: z.string().optional(),
  since: z.date().optional(),
  before: z.date().optional(),
  where: functionSchema<(deadLetter: InboxDeadLetter) => boolean>().optional(),
  limit: z.int().min(0).optional(),
  onProgress: functionSchema<(done: number) => void>().optional(),
});
