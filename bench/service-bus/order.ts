import { z } from "zod";

export const Order = z.object({
  id: z.string(),
  phone: z.string(),
  items: z.array(z.object({ sku: z.string(), quantity: z.int(), price: z.number() })),
});

/** A message whose body is about 130 bytes of JSON. */
export function orderMessage(index: number): { body: z.infer<typeof Order>; contentType: string } {
  const items = [
    { sku: "TEA", quantity: 2, price: 4.5 },
    { sku: "CUP", quantity: 1, price: 12 },
  ];
  return { body: { id: `A-${index}`, phone: "+12025550100", items }, contentType: "application/json" };
}

/** Milliseconds on a clock that all processes of the machine share. */
export const sharedNow = (): number => Number(process.hrtime.bigint()) / 1e6;
