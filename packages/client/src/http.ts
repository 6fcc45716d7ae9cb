import { ConnectionError, foreignAnswer, refusalOf } from "./errors.ts";

export interface ClientOptions {
  /** Where the service listens, such as `http://127.0.0.1:5002`. */
  url: string;
  apiKey?: string;
  fetch?: (url: string, init: RequestInit) => Promise<Response>;
}

export interface CallOptions {
  signal?: AbortSignal;
}

export type UploadBody = Blob | ReadableStream<Uint8Array> | AsyncIterable<Uint8Array> | Uint8Array | string;

export interface Call extends CallOptions {
  method?: string;
  /** Undefined values are left out. */
  query?: object;
  headers?: Record<string, string>;
  json?: unknown;
  file?: UploadBody;
}

/** A template tag that keeps each value inside its own path segment. */
export function route(parts: TemplateStringsArray, ...values: string[]): string {
  for (const value of values) {
    // No escape saves these: a URL parser would resolve them to another route.
    if (/^\.{0,2}$/.test(value)) throw new TypeError(`"${value}" cannot be used as a name.`);
  }
  return String.raw(parts, ...values.map(encodeURIComponent));
}

export class Http {
  readonly #options: ClientOptions;
  readonly #base: string;

  constructor(options: ClientOptions) {
    this.#options = options;
    this.#base = options.url.replace(/\/+$/, "");
  }

  url(path: string, query: object = {}): string {
    const search = new URLSearchParams();
    for (const [name, value] of Object.entries(query)) {
      if (value !== undefined) search.set(name, String(value));
    }
    const text = search.toString();
    return `${this.#base}${path}${text && `?${text}`}`;
  }

  async send(path: string, call: Call = {}): Promise<Response> {
    const { apiKey, fetch: request = fetch } = this.#options;
    const headers = new Headers(call.headers);
    if (apiKey) headers.set("authorization", `Bearer ${apiKey}`);
    const init: RequestInit = { method: call.method ?? "GET", headers, signal: call.signal };
    if (call.file !== undefined) {
      headers.set("content-type", "application/octet-stream");
      // Unless redirects and prompts are ruled out, fetch keeps a copy of the whole body to send again.
      Object.assign(init, { body: call.file, duplex: "half", redirect: "error", window: null });
    } else if (call.json !== undefined) {
      headers.set("content-type", "application/json");
      init.body = JSON.stringify(call.json);
    }
    const response = await this.guard(request(this.url(path, call.query), init), call);
    if (!response.ok) throw await refusalOf(response);
    return response;
  }

  async text(path: string, call: Call = {}): Promise<string> {
    return this.guard((await this.send(path, call)).text(), call);
  }

  async json<T>(path: string, call: Call = {}): Promise<T> {
    const response = await this.send(path, call);
    const text = await this.guard(response.text(), call);
    try {
      return JSON.parse(text) as T;
    } catch {
      throw foreignAnswer(
        response,
        `The answer from ${this.#base} is not JSON. Check that this is the service's address.`,
      );
    }
  }

  async stream(path: string, call: Call = {}): Promise<ReadableStream<Uint8Array>> {
    return (await this.send(path, call)).body ?? new Blob([]).stream();
  }

  async delete(path: string, call: Call = {}): Promise<void> {
    await this.text(path, { ...call, method: "DELETE" });
  }

  /** Tells a network failure from the caller's own abort. */
  async guard<T>(work: Promise<T>, { signal }: CallOptions): Promise<T> {
    try {
      return await work;
    } catch (error) {
      signal?.throwIfAborted();
      throw new ConnectionError(this.#base, error);
    }
  }
}
