export * from "./service-bus/index.js";
export * from "./twilio/index.js";
