import { test } from "triggerline/testing";
import { expect } from "vitest";
import { shipping } from "./shipping.js";

const booked = new Map<string, number>();
const service = shipping({ maxGrams: 2000, book: async (id, cents) => void booked.set(id, cents) });

test("books a parcel", async ({ deliver }) => {
  expect(await deliver(service, { body: { id: "P-1", grams: 800 } })).toMatchObject({ outcome: "completed" });
});

test("has charged for it", ({ dependsOn }) => {
  dependsOn("books a parcel");
  expect(booked.get("P-1")).toBe(550);
});
