import { quantile, type Series } from "./rounds.js";

export type Target = { readonly atLeast: number } | { readonly atMost: number };

/** One result, with the series that it was worked out from. */
export interface Row {
  readonly title: string;
  /** One for each round. */
  readonly values: readonly number[];
  readonly unit: string;
  readonly target?: Target | undefined;
  readonly sources?: { readonly series: readonly Series[]; readonly unit: string };
}

const numbers = new Intl.NumberFormat("en", { maximumSignificantDigits: 3 });

export const valuesOf = ({ samples }: Series): number[] => samples.map(({ value }) => value);

/** Each round of `first` divided by the same round of `second`. */
export function ratio(title: string, [first, second]: readonly [Series, Series], target?: Target, unit = "/s"): Row {
  const values = first.samples.map(({ value }, index) => value / second.samples[index]!.value);
  return { title, values, unit: "×", target, sources: { series: [first, second], unit } };
}

export function isMissed({ values, target }: Row): boolean {
  if (!target) return false;
  const median = quantile(values, 0.5);
  return !("atLeast" in target ? median >= target.atLeast : median <= target.atMost);
}

export function describe(row: Row): string {
  const { title, values, unit, sources } = row;
  const details = sources?.series.map((series) => `    ${describeSeries(series, sources.unit)}`) ?? [];
  return [`${title}: ${spread(values, unit)}${verdict(row)}`, ...details].join("\n");
}

function verdict(row: Row): string {
  const { target, unit } = row;
  if (!target) return "";
  const bound = "atLeast" in target ? `at least ${target.atLeast}` : `at most ${target.atMost}`;
  return `, target ${bound}${unit}: ${isMissed(row) ? "MISSED" : "met"}`;
}

function describeSeries(series: Series, unit: string): string {
  const cpu = series.samples.flatMap((sample) => sample.cpu ?? []);
  const cost = cpu.length > 0 ? `${numbers.format(quantile(cpu, 0.5))} µs of CPU each` : "";
  return `${series.name.padEnd(28)}${spread(valuesOf(series), unit).padEnd(40)}${cost}`.trimEnd();
}

function spread(values: readonly number[], unit: string): string {
  const [low, median, high] = [0.25, 0.5, 0.75].map((share) => numbers.format(quantile(values, share)));
  return values.length > 1 ? `${median}${unit} (${low} to ${high})` : `${median}${unit}`;
}
