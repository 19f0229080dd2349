/** A JSON-RPC message that the SDK has yet to check. */
export interface Message {
  readonly id?: string | number;
  readonly method?: unknown;
  readonly params?: Readonly<Record<string, unknown>> | null;
}

/** The messages of a body, which can be one or a batch. */
export function messagesOf(body: unknown): Message[] {
  return [body].flat().filter((message): message is Message => typeof message === "object" && message !== null);
}

/** Whether the client waits for an answer, as it does not to a notification or to its own answer. */
export function isRequest({ id, method }: Message): boolean {
  return id !== undefined && method !== undefined;
}
