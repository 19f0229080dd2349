import { strictEqual } from "node:assert";
import { createReadStream } from "node:fs";
import { parseToStream } from "triggerline/csv";
import { decimal } from "triggerline/values";
import { z } from "zod";

const Row = z.object({ id: z.int(), name: z.string(), note: z.string(), price: decimal(), at: z.date() });

/** Streams the file, and gives the most megabytes that this process had resident meanwhile. */
export async function read(path: string, expectedRows: number): Promise<number> {
  let rows = 0;
  let peak = 0;
  // On Linux the system's own peak, maxRSS, starts at the size of the parent process.
  const file = createReadStream(path);
  for await (const { id } of parseToStream(file, Row)) {
    strictEqual(id, ++rows);
    if (rows % 1000 === 0) peak = Math.max(peak, process.memoryUsage.rss());
  }
  strictEqual(rows, expectedRows);
  return peak / 1e6;
}
