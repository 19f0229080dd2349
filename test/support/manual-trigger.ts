import type { Dispatch, DispatchOptions, Trigger, TriggerEvent, TriggerRuntime } from "triggerline";

/** A trigger that a test fires by hand, written from the exported types alone. */
export function manualTrigger(options: DispatchOptions<any> = {}, name = "manual") {
  let dispatch: Dispatch<any>;
  const trigger = {
    name,
    kind: "manual",
    runtime: undefined as unknown as TriggerRuntime,
    async start(runtime) {
      trigger.runtime = runtime;
      dispatch = runtime.createDispatcher(options);
    },
    async stop() {},
    fire: (handle: TriggerEvent<any>["handle"], event: Partial<TriggerEvent<any>> = {}) =>
      dispatch({ decode: () => "payload", handle, ...event }),
  } satisfies Trigger & Record<string, unknown>;
  return trigger;
}
