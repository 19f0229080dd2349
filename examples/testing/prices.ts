/** The postage for a parcel, in cents. */
export function postage(grams: number): number {
  return grams <= 500 ? 400 : 400 + Math.ceil((grams - 500) / 500) * 150;
}
