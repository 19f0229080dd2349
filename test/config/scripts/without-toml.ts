import { register } from "node:module";

const hook = `export const resolve = (name, context, next) =>
  name === "smol-toml" ? Promise.reject(new Error("TOML was loaded")) : next(name, context);`;
register(`data:text/javascript,${encodeURIComponent(hook)}`);
const { createApp } = await import("triggerline");
const app = createApp({ triggers: [] });
await app.start();
await app.stop();
await app.run().then(undefined, (error) => console.log(error.message));
