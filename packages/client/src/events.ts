import type { CallOptions, Http } from "./http.ts";

/** The data of each server-sent event. `EventSource` cannot send a key, and Node 20 has none. */
export async function* readEvents(http: Http, path: string, options: CallOptions): AsyncGenerator<string> {
  const body = await http.stream(path, { ...options, headers: { accept: "text/event-stream" } });
  const reader = body.getReader();
  const decoder = new TextDecoder();
  let unfinished = "";
  let data: string[] = [];
  try {
    for (;;) {
      const { done, value } = await http.guard(reader.read(), options);
      if (done) return;
      const lines = (unfinished + decoder.decode(value, { stream: true })).split(/\r?\n/);
      unfinished = lines.pop() ?? "";
      for (const line of lines) {
        if (line.startsWith("data:")) data.push(line.slice("data:".length).replace(/^ /, ""));
        if (line === "" && data.length > 0) {
          yield data.join("\n");
          data = [];
        }
      }
    }
  } finally {
    // A stream that has already failed rejects the cancel with the error that is on its way up.
    await reader.cancel().catch(() => undefined);
  }
}
