import { loadConfig } from "triggerline/config";
import { rootLogger } from "triggerline/log";
import { z } from "zod";

const config = loadConfig(z.object({ port: z.int(), name: z.string(), verbose: z.boolean() }));
rootLogger().info("loaded", config);
rootLogger().debug("hidden");
rootLogger().child({ module: "shop/billing" }).debug("charging", { password: "shown" });
