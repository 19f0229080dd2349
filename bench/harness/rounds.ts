import type { Remote } from "./processes.js";

/** What one round measured. */
export interface Sample {
  readonly value: number;
  /** The processor time that the process under test spent on each event, in microseconds. */
  readonly cpu?: number;
}

export interface Contender {
  readonly name: string;
  readonly round: () => Promise<Sample>;
}

export interface Series {
  readonly name: string;
  readonly samples: readonly Sample[];
}

/** Runs one round of each in turn, again and again. The order flips, so that a drifting machine favours none. */
export async function interleave<const All extends readonly Contender[]>(
  contenders: All,
  { warmUps, rounds } = { warmUps: 4, rounds: 9 },
): Promise<{ [Index in keyof All]: Series }> {
  const series = contenders.map(({ name, round }) => ({ name, round, samples: [] as Sample[] }));
  for (let index = -warmUps; index < rounds; index++) {
    for (const { round, samples } of index % 2 === 0 ? series : series.toReversed()) {
      const sample = await round();
      if (index >= 0) samples.push(sample);
    }
  }
  return series as { [Index in keyof All]: Series };
}

/** Gets so many events handled, and gives the milliseconds that took. */
export type Work = (events: number) => Promise<number>;

/** A contender measured in events a second. Each round has as many events as the last one would fit in `roundMs`. */
export function throughput(name: string, subject: Remote, roundMs: number, work: Work): Contender {
  let events = roundMs;
  return {
    name,
    async round() {
      const before = await subject.cpuMicroseconds();
      const perMs = events / (await work(events));
      const cpu = ((await subject.cpuMicroseconds()) - before) / events;
      events = Math.ceil(perMs * roundMs);
      return { value: perMs * 1000, cpu };
    },
  };
}

/** The value that this share of the values does not pass. */
export function quantile(values: readonly number[], share: number): number {
  const sorted = values.toSorted((a, b) => a - b);
  const position = (sorted.length - 1) * share;
  const [below, above] = [sorted[Math.floor(position)]!, sorted[Math.ceil(position)]!];
  return below + (above - below) * (position % 1);
}
