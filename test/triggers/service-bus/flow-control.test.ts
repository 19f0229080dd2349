import { setTimeout as delay } from "node:timers/promises";
import { PermanentError } from "triggerline";
import { describe, expect, test } from "vitest";
import { gate } from "../../support/app.js";
import { eventually, plateau } from "../../support/polling.js";
import { completed, EMPTY, fail, listen, range, sendNumbers, startBus } from "./support.js";

test.each([0, 7])("with a prefetchCount of %i, that many wait beside the running ones", async (prefetchCount) => {
  const bus = await startBus();
  const blocked = gate();
  let started = 0;
  sendNumbers(bus, 50);
  await listen(bus, { maxConcurrency: 3, prefetchCount }, { onMessage: () => ((started += 1), blocked.opened) });
  expect(await plateau(() => bus.counts("orders").locked)).toBe(3 + prefetchCount);
  expect(started).toBe(3);
  blocked.open();
  await completed(bus, 50);
});

describe('prefetchCount: "auto"', () => {
  async function mostLocked(messages: number, roundTrip: `${number}ms`, work: () => unknown) {
    const bus = await startBus();
    let most = 0;
    const onMessage = () => ((most = Math.max(most, bus.counts("orders").locked)), work());
    await listen(bus, { maxConcurrency: 2, prefetchCount: "auto" }, { onMessage });
    bus.faults.setLatency(roundTrip);
    sendNumbers(bus, messages);
    await completed(bus, messages);
    return most;
  }

  test("opens the window for fast handlers far from the broker", async () => {
    expect(await mostLocked(1000, "50ms", () => {})).toBeGreaterThan(100);
  });

  test("hoards nothing for slow ones", async () => {
    expect(await mostLocked(8, "0ms", () => delay(500))).toBeLessThanOrEqual(4);
  });
});

test("a rate limit holds in every span, retries included", async () => {
  const bus = await startBus();
  const starts: number[] = [];
  sendNumbers(bus, 8);
  await listen(
    bus,
    { maxConcurrency: 10, rateLimit: { limit: 3, per: "1m" }, retry: { delay: "0ms" } },
    {
      onMessage: () => starts.push(bus.clock.now()) > 1 || fail(),
    },
  );
  for (const count of [3, 6, 9]) {
    expect(await plateau(() => (starts.length >= count ? starts.length : 0))).toBe(count);
    await bus.advance("61s");
  }
  await completed(bus, 8);
  for (const index of range(6)) expect(starts[index + 3]! - starts[index]!).toBeGreaterThan(59_000);
});

describe("the circuit breaker", () => {
  const circuitBreaker = { sampleSize: 5, probeInterval: "1m" } as const;

  test.each([undefined, {}])(
    "keeps a long outage from dead-lettering anything, with sessions: %j",
    async (sessions) => {
      const bus = await startBus({ maxDeliveryCount: 3, requiresSession: !!sessions });
      let isDown = true;
      let calls = 0;
      for (const body of range(12)) bus.send("orders", { body, sessionId: `s${body}` });
      const { state } = await listen(
        bus,
        { circuitBreaker, retry: { maxAttempts: 2, delay: "30s" }, sessions },
        {
          onMessage: () => ((calls += 1), isDown && fail()),
        },
      );
      await eventually(state).toBe("degraded");
      const before = await plateau(() => calls);
      expect(before).toBeLessThan(12);
      for (const probes of range(30)) {
        await bus.advance("1m");
        await eventually(() => calls).toBe(before + probes + 1);
      }
      isDown = false;
      await eventually(() => bus.advance("1m").then(() => bus.counts("orders"))).toMatchObject(EMPTY);
      expect(bus.totals("orders")).toMatchObject({ completed: 12, deadLettered: 0 });
      expect(state()).toBe("running");
    },
  );

  test("is not kept open by one bad message", async () => {
    const bus = await startBus();
    let calls = 0;
    sendNumbers(bus, 8);
    const { state } = await listen(
      bus,
      { circuitBreaker, retry: { delay: "10s", maxAttempts: 2 } },
      {
        onMessage: ({ body }) => ((calls += 1) <= 5 || body === 5) && fail(),
      },
    );
    await eventually(state).toBe("degraded");
    await eventually(() => bus.advance("1m").then(() => bus.counts("orders"))).toMatchObject({
      ...EMPTY,
      deadLettered: 1,
    });
  });

  test("is not opened by messages that are bad in themselves", async () => {
    const bus = await startBus();
    sendNumbers(bus, 20);
    const { state } = await listen(
      bus,
      { circuitBreaker },
      { onMessage: () => Promise.reject(new PermanentError("bad")) },
    );
    await bus.waitFor("orders", { deadLettered: 20 });
    expect(state()).toBe("running");
  });
});
