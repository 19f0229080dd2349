import { test } from "triggerline/testing";
import { afterEach, expect, vi } from "vitest";
import { postage } from "./prices.js";
import { type Carrier, shipping } from "./shipping.js";

// Every function of the module stays real until a test stubs it.
vi.mock("./prices.js", { spy: true });
afterEach(() => void vi.resetAllMocks());

const message = { body: { id: "P-1", grams: 800 } };
const realCarrier: Carrier = {
  maxGrams: 2000,
  book: () => Promise.reject(new Error("This would call the carrier.")),
};

test("a function of a module is stubbed, and then real again", async ({ deliver }) => {
  vi.mocked(postage).mockReturnValueOnce(0);
  const book = vi.fn();

  await deliver(shipping({ maxGrams: 2000, book }), [message, message]);

  expect(book.mock.calls).toEqual([
    ["P-1", 0],
    ["P-1", 550],
  ]);
});

test("a double stands in for an object", async ({ deliver }) => {
  const booked: string[] = [];
  const double: Carrier = { maxGrams: 2000, book: async (id) => void booked.push(id) };

  await deliver(shipping(double), message);

  expect(booked).toEqual(["P-1"]);
});

test("a method fails once, and then does nothing", async ({ deliver }) => {
  const carrier = vi.mockObject(realCarrier);
  carrier.book.mockRejectedValueOnce(new Error("The carrier is down.")).mockResolvedValue();

  expect(await deliver(shipping(carrier), message)).toMatchObject({ outcome: "completed", attempts: 2 });
});

test("a field is stubbed", async ({ deliver }) => {
  const carrier = vi.mockObject(realCarrier);
  vi.spyOn(carrier, "maxGrams", "get").mockReturnValue(100);

  expect(await deliver(shipping(carrier), message)).toMatchObject({ deadLetterReason: "PermanentError" });
});
