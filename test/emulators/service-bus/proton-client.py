"""Sends, receives and settles with Apache Qpid Proton, which shares no code with the emulator or the SDK."""
import json
import sys
import uuid

from proton import Delivery, Message, int32, symbol, ulong
from proton.utils import BlockingConnection

url, user, password = sys.argv[1:]
connection = BlockingConnection(url, user=user, password=password, allowed_mechs="PLAIN", allow_insecure_mechs=True)
properties = {"int": int32(7), "long": 2**62 + 1, "ulong": ulong(3), "symbol": symbol("s"), "uuid": uuid.UUID(int=1)}

sender = connection.create_sender("orders")
for name in ["complete", "dead-letter", "release", "untouched"]:
    sender.send(Message(id=name, body={"name": name}, properties=properties))

receiver = connection.create_receiver("orders", credit=0)
seen = []
for outcome in [Delivery.ACCEPTED, Delivery.REJECTED, Delivery.RELEASED, Delivery.MODIFIED, Delivery.ACCEPTED]:
    message = receiver.receive(timeout=30)
    kept = {name: (type(value), value) for name, value in message.properties.items()} == {
        name: (type(value), value) for name, value in properties.items()
    }
    seen.append([message.body["name"], message.delivery_count, kept])
    receiver.settle(outcome)
    # Proton would write its next credit before this disposition, so a round trip goes between them.
    connection.create_sender("orders", name=str(len(seen))).close()

connection.close()
print(json.dumps(seen))
