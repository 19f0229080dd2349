import { twilioTrigger } from "triggerline/twilio";
import { authToken, postSigned, publicUrl, sms } from "../../../triggers/twilio/support.js";
import { type Adapter, holdTcpPort } from "../adapter.js";

export const twilio: Adapter = {
  kind: "twilio",
  failure: "fail",
  holdPort: holdTcpPort,
  make({ listener, address, middleware, handle }) {
    const trigger = twilioTrigger(
      { ...listener, ...address, authToken, publicUrl },
      { middleware, sms: { onDelivered: (event, context) => handle(event.sid, context) } },
    );
    const send = async (sid: string) => {
      const { status, text } = await postSigned(trigger.port!, sms("delivered", sid));
      return { handled: status < 300, shown: text };
    };
    return { trigger, send };
  },
};
