import { loadApp } from "../load-app.js";

/** The app reads its `-C` overrides from the process's arguments by itself. */
export async function run(file: string): Promise<void> {
  const app = await loadApp(file);
  await app.run();
}
