import { Random } from "../../../bench/soak/random.js";

const AWKWARD = ["", "\0", "\n", "\uFEFF", "\ud800", "é", "😀", "-", "1e9999", "9".repeat(40), "__proto__"];
/** Long enough that a parser of quadratic time passes the cap. */
const LONGEST = 250_000;

/** Valid texts with parts cut, swapped or inserted. One in fifty has a part repeated thousands of times. */
export function* mutations(samples: string[], pieces: string[], count: number, seed: number) {
  const random = new Random(seed);
  const sliceOf = (text: string, most: number) => {
    const start = random.between(0, text.length);
    return text.slice(start, start + random.between(1, most));
  };
  yield* samples;
  for (let made = 0; made < count; made++) {
    let text = random.pick(samples);
    for (let edits = random.between(1, 3); edits > 0; edits--) {
      const at = random.between(0, text.length);
      let insert = random.pick([random.pick(pieces), random.pick(AWKWARD), sliceOf(random.pick(samples), 30)]);
      if (edits === 1 && made % 50 === 0)
        insert = insert.repeat(random.pick([LONGEST, 50_000, 900]) / (insert.length || 1));
      text = text.slice(0, at) + insert + text.slice(at + random.pick([0, 0, 1, 2, 8]));
    }
    yield text;
  }
}
