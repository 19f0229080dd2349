import { journalWriter } from "../journal.js";
import { COULD_NOT_START, SHUTDOWN_MS, type WorkerSettings } from "../plan.js";
import { journalingHandler } from "./handler.js";
import { startPlainSdk } from "./plain-sdk.js";
import { startTriggers } from "./triggers.js";

const settings = JSON.parse(process.argv[2]!) as WorkerSettings;
const start = settings.subject === "sdk" ? startPlainSdk : startTriggers;

// It must not outlive the conductor. After a stop it has to end by itself, so that a leaked timer shows as a hang.
process.once("disconnect", () => process.exit(1));
process.channel?.unref();
process.once("SIGTERM", () => {
  setTimeout(() => console.error("Kept alive by", process.getActiveResourcesInfo()), 4 * SHUTDOWN_MS).unref();
});

try {
  process.send!(await start(settings, journalingHandler(journalWriter(settings.journal, settings.worker))));
} catch (error) {
  console.error(error);
  process.exitCode = COULD_NOT_START;
}
