import { type Clock, fileInbox, type Inbox } from "triggerline";
import { temporaryDirectory } from "../support/resources.js";

/** The storage behind an inbox, which outlives the apps that use it. */
export interface Backing {
  /** A new handle, as a restarted process would make. */
  inbox(): Inbox;
  /** What fixtures/replica.ts needs to make one. */
  address: string;
  deadLetters(): Promise<{ reason: string; error: string; attempts: number; fields: Record<string, string> }[]>;
  redrive(): Promise<unknown>;
}

async function file(_clock?: Clock): Promise<Backing> {
  const directory = temporaryDirectory();
  const { deadLetters } = fileInbox(directory);
  return {
    inbox: () => fileInbox(directory),
    address: directory,
    deadLetters: async () => (await deadLetters.list()).map((dead) => ({ ...dead, fields: (dead.body as any).fields })),
    redrive: () => deadLetters.redrive(),
  };
}

export const kinds = [{ name: "fileInbox", replicas: 1, create: file }];
