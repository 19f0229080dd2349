import { describe, expect, test } from "vitest";
import { postage } from "./prices.js";

// A provider is any function. One that throws fails the file.
function namedCases() {
  return {
    "light-letter": { grams: 20, cents: 400 },
    "light-parcel": { grams: 500, cents: 400 },
    "heavy-parcel": { grams: 1800, cents: 850 },
  };
}

// One case: -t "named heavy-parcel". Several: -t "named .*-parcel".
describe("named", () => {
  test.for(Object.entries(namedCases()))("%s", ([, { grams, cents }]) => {
    expect(postage(grams)).toBe(cents);
  });
});

// One case: -t "listed #1$".
describe("listed", () => {
  test.for([
    [501, 550],
    [1000, 550],
    [1001, 700],
  ])("#%#", ([grams, cents]) => {
    expect(postage(grams)).toBe(cents);
  });
});
