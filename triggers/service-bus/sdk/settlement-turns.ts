// rhea writes the settlements of one tick together, and gives the second of two neighbouring deliveries the outcome
// of the first. A failed message would be completed with its neighbour. So completes share a turn of the event loop
// only with each other, and every other settlement has a turn to itself.

let completes: (() => void)[] = [];

/** Calls `settle` in a turn of the event loop in which rhea cannot confuse its outcome with another. */
export function inSafeTurn(isComplete: boolean, settle: () => void): void {
  if (!isComplete) setImmediate(settle);
  else if (completes.push(settle) === 1) setImmediate(flushCompletes);
}

function flushCompletes(): void {
  const due = completes;
  completes = [];
  for (const complete of due) complete();
}
