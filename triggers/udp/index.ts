export { type UdpListener, udpListenerSchema } from "./listener.js";
export type { Datagram, UdpCaller, UdpService } from "./service.js";
export { type UdpTrigger, udpTrigger } from "./trigger.js";
