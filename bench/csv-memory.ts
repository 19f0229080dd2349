// Streams a 500 MB CSV file through parseToStream, and fails if the process ever holds 150 MB.
import { spawnSync } from "node:child_process";
import { appendFileSync, createReadStream, mkdtempSync, rmSync, statSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { parseToStream } from "triggerline/csv";
import { decimal } from "triggerline/values";
import { z } from "zod";

const FILE_MB = 500;
const LIMIT_MB = 150;
const BATCH = 10_000;

const Row = z.object({ id: z.int(), name: z.string(), note: z.string(), price: decimal(), at: z.date() });

function write(path: string): number {
  appendFileSync(path, "id,name,note,price,at\r\n");
  let rows = 0;
  while (statSync(path).size < FILE_MB * 1e6) {
    const line = (): string => `${++rows},Zoë ${rows},"one, ""two""\nthree",${rows % 1000}.25,2025-01-31T09:30:00Z\r\n`;
    appendFileSync(path, Array.from({ length: BATCH }, line).join(""));
  }
  return rows;
}

async function read(path: string, expected: number): Promise<void> {
  const before = process.memoryUsage.rss() / 1e6;
  let rows = 0;
  for await (const { id } of parseToStream(createReadStream(path), Row)) if (id === rows + 1) rows++;
  const peak = (process.resourceUsage().maxRSS * 1024) / 1e6;
  console.log(`Read ${rows} of ${expected} rows from ${(statSync(path).size / 1e6).toFixed(0)} MB.`);
  console.log(
    `Resident memory: ${before.toFixed(0)} MB before, ${peak.toFixed(0)} MB at most; the limit is ${LIMIT_MB}.`,
  );
  if (rows !== expected || peak >= LIMIT_MB) process.exitCode = 1;
}

const [file, count] = process.argv.slice(2);
if (file) await read(file, Number(count));
else {
  const folder = mkdtempSync(join(tmpdir(), "csv-memory-"));
  try {
    const path = join(folder, "rows.csv");
    // The reader gets a process of its own, so that writing the file does not count.
    const command = [...process.execArgv, fileURLToPath(import.meta.url), path, String(write(path))];
    process.exitCode = spawnSync(process.execPath, command, { stdio: "inherit" }).status ?? 1;
  } finally {
    rmSync(folder, { recursive: true });
  }
}
