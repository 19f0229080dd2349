"""Talks to a WebSocket server with the `websockets` package, and prints what it saw as JSON."""

import asyncio
import json
import ssl
import sys

import websockets


async def main(url, authority=None):
    options = {"ssl": ssl.create_default_context(cafile=authority)} if authority else {}
    seen = {}
    try:
        await websockets.connect(url, origin="https://other.example", **options)
    except websockets.InvalidStatusCode as refusal:
        seen["refused"] = refusal.status_code

    socket = await websockets.connect(url, subprotocols=["old", "chat"], **options)
    seen["subprotocol"] = socket.subprotocol
    seen["extensions"] = [extension.name for extension in socket.extensions]
    await socket.send("h\u00e9llo \U0001f30d")
    seen["text"] = await socket.recv()
    await socket.send(bytes([0, 255]))
    seen["binary"] = list(await socket.recv())
    await socket.send(["in ", "three ", "fragments"])
    seen["fragments"] = await socket.recv()
    await socket.send("long" * 100_000)
    seen["long"] = await socket.recv() == "long" * 100_000
    await (await socket.ping(b"anyone"))
    await socket.close(4000, "done")
    seen["closed"] = socket.close_code
    print(json.dumps(seen))


asyncio.run(main(*sys.argv[1:]))
