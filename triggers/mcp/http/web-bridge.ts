import type { IncomingMessage, ServerResponse } from "node:http";
import { pipeline, type Writable } from "node:stream";
import { constants, createGzip } from "node:zlib";

// The SDK's own Node adapter holds back a stream's headers, and lets a slow reader's backlog grow without bound.

const ACCEPTS_GZIP = /(?:^|,)\s*gzip\s*(?:$|,|;\s*q=(?!0(?:\.0*)?\s*(?:$|,)))/i;

export interface SendOptions {
  readonly compression: boolean;
  readonly maxBufferedBytes: number;
  readonly idleMs: number;
  onSlowReader(): void;
}

/** The request as the SDK takes it, without the body, which is handed over parsed. */
export function toWebRequest(request: IncomingMessage, signal: AbortSignal): Request {
  const headers = Object.entries(request.headers).map(([name, value]) => [name, String(value)] as [string, string]);
  const scheme = "encrypted" in request.socket ? "https" : "http";
  return new Request(`${scheme}://${request.headers.host}${request.url}`, { method: request.method, headers, signal });
}

export async function sendWebResponse(answer: Response, response: ServerResponse, options: SendOptions): Promise<void> {
  if (response.destroyed) return answer.body?.cancel();
  response.statusCode = answer.status;
  for (const [name, value] of answer.headers) if (name !== "connection") response.setHeader(name, value);
  if (!answer.body) return void response.end();

  const sink = options.compression ? compressed(response) : response;
  if (answer.headers.get("content-type") === "text/event-stream") response.flushHeaders();
  const reader = answer.body.getReader();
  response.on("close", () => void reader.cancel().catch(() => undefined));
  for (let read = await reader.read(); !read.done; read = await reader.read()) {
    if (sink.writableLength > options.maxBufferedBytes) {
      options.onSlowReader();
      return void response.destroy();
    }
    sink.write(read.value);
  }
  if (response.destroyed) return;
  // With no listener for it, this timeout cuts a client that leaves the end of its answer unread.
  response.setTimeout(options.idleMs);
  sink.end();
}

function compressed(response: ServerResponse): Writable {
  response.appendHeader("vary", "accept-encoding");
  if (!ACCEPTS_GZIP.test(String(response.req.headers["accept-encoding"]))) return response;
  response.setHeader("content-encoding", "gzip");
  // Flushed at each write, so that an event is not held back for the next.
  const gzip = createGzip({ flush: constants.Z_SYNC_FLUSH });
  pipeline(gzip, response, () => undefined);
  return gzip;
}
