const ISO_DURATION =
  /^P(?!$)(?:(\d{1,9})Y)?(?:(\d{1,9})M)?(?:(\d{1,9})W)?(?:(\d{1,9})D)?(?:T(?!$)(?:(\d{1,12})H)?(?:(\d{1,12})M)?(?:(\d{1,12}(?:\.\d{1,9})?)S)?)?$/;
const DAY_MS = 86_400_000;
// As in .NET, a year has 365 days and a month 30.
const UNITS_MS = [365 * DAY_MS, 30 * DAY_MS, 7 * DAY_MS, DAY_MS, 3_600_000, 60_000, 1000];

/** .NET's largest TimeSpan, which is how Azure writes "never". */
export const NEVER = "P10675199DT2H48M5.4775807S";

/** Milliseconds for an ISO 8601 duration such as `"PT1M30S"`; undefined for anything else. */
export function parseIsoDuration(text: string): number | undefined {
  const parts = ISO_DURATION.exec(text)?.slice(1);
  return parts && Math.round(parts.reduce((sum, part, index) => sum + Number(part ?? 0) * UNITS_MS[index]!, 0));
}

export function formatIsoDuration(milliseconds: number): string {
  const part = (count: number, unit: string): string => (count > 0 ? `${count}${unit}` : "");
  const days = part(Math.floor(milliseconds / DAY_MS), "D");
  const time =
    part(Math.floor(milliseconds / 3_600_000) % 24, "H") +
    part(Math.floor(milliseconds / 60_000) % 60, "M") +
    part((milliseconds % 60_000) / 1000, "S");
  return time ? `P${days}T${time}` : `P${days || "T0S"}`;
}
