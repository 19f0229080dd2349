import { join } from "node:path";
import { launch, scratchFolder } from "../harness/processes.js";
import { type Contender, interleave, type Series, throughput } from "../harness/rounds.js";
import { ratio, type Row } from "../harness/row.js";
import type * as writerModule from "./writer.js";

const ROUND_MS = 150;

async function compare(folder?: string): Promise<readonly [Series, Series]> {
  async function writing(who: "triggerline" | "pino"): Promise<Contender> {
    const writer = launch<typeof writerModule>(import.meta.resolve("./writer.js"));
    await writer.open(who, folder && join(folder, `${who}.log`));
    return throughput(who, writer, ROUND_MS, writer.run);
  }
  return interleave([await writing("triggerline"), await writing("pino")]);
}

export async function* log(): AsyncIterable<Row> {
  yield ratio("JSON log lines, to a file", await compare(scratchFolder()), { atLeast: 0.8 });
  yield ratio("JSON log lines, made but not written", await compare());
}
