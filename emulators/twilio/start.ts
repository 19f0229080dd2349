import type { TwilioEmulator } from "./emulator.js";
import type { TwilioEmulatorOptions } from "./options.js";

/** Starts a stand-in for Twilio's messages and calls, which the official client can use and which signs its webhooks. */
export async function startTwilioEmulator(options: TwilioEmulatorOptions = {}): Promise<TwilioEmulator> {
  // On demand, so that the Service Bus emulator, which shares this entry point, starts sooner.
  const { openTwilioEmulator } = await import("./open.js");
  return openTwilioEmulator(options);
}
