import { beforeAll, describe, expect, test } from "vitest";
import { postage } from "./prices.js";

// Run a group with --tagsFilter pricing, and leave one out with --tagsFilter '!slow'.
describe("the price list", { tags: ["pricing"] }, () => {
  let prices: number[];

  // Once for the group, and only if one of its tests is to run.
  beforeAll(() => {
    prices = Array.from({ length: 2000 }, (_, index) => postage(index + 1));
  });

  test("starts at four dollars", () => {
    expect(prices[0]).toBe(400);
  });

  test("never falls", { tags: ["slow"] }, () => {
    expect(prices).toEqual(prices.toSorted((a, b) => a - b));
  });
});

test("is in no group", () => {
  expect(postage(2000)).toBe(850);
});
