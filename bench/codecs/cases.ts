import { launch, type Remote } from "../harness/processes.js";
import { type Contender, interleave, throughput } from "../harness/rounds.js";
import { ratio, type Row } from "../harness/row.js";
import type * as decoderModule from "./decoder.js";

const ROUND_MS = 150;
const PEERS = { CSV: "csv-parse", XML: "saxes", Avro: "avsc" };
// A smaller result is freed before the garbage collector ever copies it, which makes it cheaper for each item.
const SMALL = 50_000;

async function launchDecoder(...args: Parameters<typeof decoderModule.prepare>): Promise<Remote<typeof decoderModule>> {
  const decoder = launch<typeof decoderModule>(import.meta.resolve("./decoder.js"));
  await decoder.prepare(...args);
  return decoder;
}

export async function* codecs(): AsyncIterable<Row> {
  for (const [format, peer] of Object.entries(PEERS)) {
    for (const length of [1, 1000]) {
      const [ours, theirs] = [await launchDecoder(format, "ours", length), await launchDecoder(format, "peer", length)];
      const series = await interleave([
        throughput("codec", ours, ROUND_MS, ours.run),
        throughput(`${peer} and zod`, theirs, ROUND_MS, theirs.run),
      ]);
      yield ratio(`${format} with a schema, a list of ${length.toLocaleString("en")}`, series, { atLeast: 0.85 });
    }
  }
}

export async function* scaling(): AsyncIterable<Row> {
  for (const format of ["CSV", "XML", "Avro", "EDI"]) {
    async function decoding(length: number, times: number): Promise<Contender> {
      const decoder = await launchDecoder(format, "ours", length);
      return {
        name: `${length.toLocaleString("en")} items`,
        round: async () => ({ value: (await decoder.run(times)) / times }),
      };
    }
    const series = await interleave([await decoding(10 * SMALL, 1), await decoding(SMALL, 4)], {
      warmUps: 1,
      rounds: 3,
    });
    yield ratio(`${format}, the time of ten times the input`, series, { atMost: 13 }, " ms");
  }
}
