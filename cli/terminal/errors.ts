/** A command could not do its work. The message says why, and what to do. */
export class CommandError extends Error {
  override name = "CommandError";
  readonly exitCode: number = 1;
}

/** The arguments cannot be right. */
export class UsageError extends CommandError {
  override readonly exitCode = 2;
}

export class InterruptedError extends CommandError {
  override readonly exitCode = 130;
}
