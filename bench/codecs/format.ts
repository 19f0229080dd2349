import { z } from "zod";

export type Decode = (bytes: Buffer) => unknown;

export interface Format {
  /** A payload with so many items. */
  readonly encode: (items: Item[]) => Buffer;
  readonly ours: Decode;
  /** What one would write with another library and zod to get the same result. */
  readonly peer?: Decode;
}

export const Item = z.object({
  id: z.string(),
  name: z.string(),
  count: z.int(),
  price: z.number(),
  paid: z.boolean(),
});
export type Item = z.infer<typeof Item>;

/** For peers that read every value as text. */
export const ItemsFromText = z.array(
  Item.extend({ count: z.coerce.number().int(), price: z.coerce.number(), paid: z.stringbool() }),
);

export function itemsOf(length: number): Item[] {
  return Array.from({ length }, (_, index) => ({
    id: `A${index}`,
    name: "Zoë, tea & cake",
    count: index % 50,
    price: index + 0.25,
    paid: index % 2 === 0,
  }));
}
