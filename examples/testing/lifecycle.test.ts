import { afterAll, afterEach, beforeAll, beforeEach, describe, expect, test } from "vitest";

const calls: string[] = [];

beforeAll(() => void calls.push("before suite"));
beforeEach(() => void calls.push("before each"));
afterEach(() => void calls.push("after each"));
afterAll(() => {
  calls.push("after suite");
  expect(calls).toEqual([
    "before suite",
    "before group",
    "before each",
    "before",
    "test",
    "after",
    "after each",
    "after group",
    "after suite",
  ]);
});

describe("a group", () => {
  beforeAll(() => void calls.push("before group"));
  afterAll(() => void calls.push("after group"));

  // Hooks for one test alone go in a describe of its own.
  describe("one test", () => {
    beforeEach(() => void calls.push("before"));
    afterEach(() => void calls.push("after"));

    test("runs between its hooks", () => {
      expect(calls.at(-1)).toBe("before");
      calls.push("test");
    });
  });
});
