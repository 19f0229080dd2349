// CSV and XML beside a hand-wired library and zod, and the time that ten times the input takes.
import { deepStrictEqual } from "node:assert";
import { parse } from "csv-parse/sync";
import { SaxesParser } from "saxes";
import { csv } from "triggerline/csv";
import { xml } from "triggerline/xml";
import { z } from "zod";

type Decode = (bytes: Buffer) => unknown;

interface Format {
  readonly name: string;
  readonly make: (rows: number) => string;
  readonly ours: Decode;
  readonly peers: Record<string, Decode>;
}

const ROUNDS = 9;
const ROWS_A_ROUND = 20_000;

const Row = z.object({ id: z.string(), name: z.string(), qty: z.int(), price: z.number(), paid: z.boolean() });
const CoercedRow = Row.extend({ qty: z.coerce.number().int(), price: z.coerce.number(), paid: z.stringbool() });
const CoercedRows = z.array(CoercedRow);
const [csvCodec, xmlCodec] = [csv(Row), xml(z.array(Row))];

function times(count: number, make: (index: number) => string): string {
  return Array.from({ length: count }, (_, index) => make(index)).join("");
}

/** The least that saxes needs to read this one shape, with no positions and no limits. */
function saxesAndZod(xmlns: boolean): Decode {
  return (bytes) => {
    const parser = new SaxesParser({ xmlns });
    const rows: Record<string, unknown>[] = [];
    let text = "";
    parser.on("opentag", ({ name, attributes: { id } }) => {
      if (name === "row") rows.push({ id: typeof id === "object" ? id.value : id });
      text = "";
    });
    parser.on("text", (more) => (text += more));
    parser.on("closetag", ({ name }) => {
      if (name !== "row" && name !== "rows") rows.at(-1)![name] = text;
    });
    parser.write(bytes.toString()).close();
    return CoercedRows.parse(rows);
  };
}

const formats: Format[] = [
  {
    name: "CSV",
    make: (rows: number) =>
      `id,name,qty,price,paid\r\n${times(rows, (i) => `A${i},"Doe, Zoë",${i % 50},${i}.25,true\r\n`)}`,
    ours: (bytes: Buffer) => csvCodec.decode(bytes),
    peers: { "csv-parse": (bytes: Buffer) => CoercedRows.parse(parse(bytes, { columns: true })) },
  },
  {
    name: "XML",
    make: (rows: number) =>
      `<rows>${times(rows, (i) => `\n  <row id="A${i}"><name>Doe &amp; Zoë</name><qty>${i % 50}</qty><price>${i}.25</price><paid>true</paid></row>`)}\n</rows>`,
    ours: (bytes: Buffer) => xmlCodec.decode(bytes),
    peers: { saxes: saxesAndZod(true), "saxes without namespaces": saxesAndZod(false) },
  },
];

/** The median processor time of each job, run in turn. Other load on the machine disturbs it less than a clock. */
function medians(jobs: (() => void)[]): number[] {
  const samples = jobs.map((): number[] => []);
  for (let round = 0; round <= ROUNDS; round++) {
    for (const [index, job] of jobs.entries()) {
      const start = process.cpuUsage();
      job();
      const { user, system } = process.cpuUsage(start);
      if (round > 0) samples[index]!.push(user + system);
    }
  }
  return samples.map((values) => values.toSorted((a, b) => a - b)[ROUNDS >> 1]!);
}

function job(decode: Decode, bytes: Buffer, repeats: number): () => void {
  return () => {
    for (let count = 0; count < repeats; count++) decode(bytes);
  };
}

for (const { name, make, ours, peers } of formats) {
  for (const rows of [5, 1000, ROWS_A_ROUND]) {
    const bytes = Buffer.from(make(rows));
    for (const peer of Object.values(peers)) deepStrictEqual(ours(bytes), peer(bytes));
    const [own, ...others] = medians(
      [ours, ...Object.values(peers)].map((decode) => job(decode, bytes, ROWS_A_ROUND / rows)),
    );
    const ratios = Object.keys(peers).map((peer, index) => `${(others[index]! / own!).toFixed(2)}x ${peer}`);
    console.log(`${name}, ${rows} rows: ${ratios.join(", ")}`);
  }
  const [small, large] = medians([job(ours, Buffer.from(make(10_000)), 10), job(ours, Buffer.from(make(100_000)), 1)]);
  console.log(`${name}: 100,000 rows take ${((10 * large!) / small!).toFixed(1)} times as long as 10,000`);
}
