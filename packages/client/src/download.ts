import type { CallOptions, Http } from "./http.ts";

/** A file that the service offers. Nothing is requested until it is opened. */
export interface Download {
  /** For a link. It does not carry the key. */
  url: string;
  open(options?: CallOptions): Promise<ReadableStream<Uint8Array>>;
}

export function download(http: Http, path: string, query: object): Download {
  return { url: http.url(path, query), open: (options) => http.stream(path, { ...options, query }) };
}
