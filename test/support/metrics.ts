/** For an app's `operations`: any free loopback port. */
export const operations = { port: 0, host: "127.0.0.1" };

/** The sum of the series of `triggerline_<name>` that have all the labels, from an app that `startApp` started. */
export async function readMetric(logged: Record<string, any>[], name: string, labels: Record<string, string> = {}) {
  const { url } = logged.findLast((entry) => entry.message === "serving health and metrics")!;
  const lines = (await (await fetch(`${url}/metrics`)).text()).split("\n");
  return lines
    .filter((line) => line.startsWith(`triggerline_${name}{`))
    .filter((line) => Object.entries(labels).every(([key, value]) => line.includes(`${key}="${value}"`)))
    .reduce((sum, line) => sum + Number(line.slice(line.lastIndexOf(" "))), 0);
}
