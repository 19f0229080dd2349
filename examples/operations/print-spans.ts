import { NodeTracerProvider, type ReadableSpan, SimpleSpanProcessor } from "@opentelemetry/sdk-trace-node";

/** Registers the OpenTelemetry SDK. In production, give it an OTLP exporter in place of this one. */
export function printSpans(): void {
  const exporter = {
    export(spans: ReadableSpan[], done: (result: { code: 0 }) => void): void {
      for (const span of spans) {
        const { name, attributes, parentSpanContext } = span;
        console.log(
          JSON.stringify({ name, traceId: span.spanContext().traceId, parent: parentSpanContext?.spanId, attributes }),
        );
      }
      done({ code: 0 });
    },
    shutdown: (): Promise<void> => Promise.resolve(),
  };
  new NodeTracerProvider({ spanProcessors: [new SimpleSpanProcessor(exporter)] }).register();
}
