import { mutations } from "./mutations.js";
import { PARSERS } from "./parsers.js";

const [seed = 1, count = 3000] = process.argv.slice(2).map(Number);

// In processor time, which a busy machine does not stretch as it does real time.
const processorMs = () => (process.cpuUsage().user + process.cpuUsage().system) / 1000;

for (const [name, { samples, pieces, parse, isRefusal }] of Object.entries(PARSERS)) {
  const tally = { name, parsed: 0, refused: 0, slowestMs: 0 };
  for (const text of mutations(samples, pieces.split(" "), count, seed)) {
    const startedAt = processorMs();
    try {
      parse(text);
      tally.parsed += 1;
    } catch (error) {
      if (!isRefusal(error) || samples.includes(text))
        throw new Error(`${name}: ${JSON.stringify(text.slice(0, 500))}`, { cause: error });
      tally.refused += 1;
    }
    tally.slowestMs = Math.max(tally.slowestMs, Math.round(processorMs() - startedAt));
  }
  console.log(JSON.stringify(tally));
}
