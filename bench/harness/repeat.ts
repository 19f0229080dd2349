/** Does the work so many times, and gives the milliseconds that took. */
export function repeat(times: number, work: (index: number) => unknown): number {
  const start = performance.now();
  for (let index = 0; index < times; index++) work(index);
  return performance.now() - start;
}
