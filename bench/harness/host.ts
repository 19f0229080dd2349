// The other end of `launch`: it loads a module, and calls its exports when it is asked to.
import * as vitals from "./vitals.js";

export interface Call {
  readonly id: number;
  readonly name: string;
  readonly args: unknown[];
}

type Exports = Record<string, (...args: unknown[]) => unknown>;

const exported = { ...vitals, ...(await import(process.argv[2]!)) } as Exports;

// A failure is left unhandled: it ends this process with its stack, and the run with it.
async function answer({ id, name, args }: Call): Promise<void> {
  process.send!({ id, result: await exported[name]!(...args) });
}

process.on("message", (call: Call) => void answer(call));
process.on("disconnect", () => process.exit());
