import { lookup } from "node:dns/promises";
import { createWriteStream } from "node:fs";
import http, { type IncomingMessage } from "node:http";
import https from "node:https";
import { pipeline } from "node:stream/promises";
import { type Config, UserError } from "@modelbuilder/contracts";
import { isDiskFull, messageOf, PassingError } from "../failures.ts";
import { mayReach } from "./address-rule.ts";

const MOST_REDIRECTS = 5;
const SILENCE_MS = 60_000;

type Limits = Pick<Config, "IMPORT_ALLOWED_HOSTS" | "MAX_UPLOAD_BYTES" | "IMPORT_TIMEOUT_SECONDS">;

/** Saves what a URL serves. Messages name only its host, as the rest may hold a secret. */
export async function download(
  address: string,
  path: string,
  limits: Limits,
  cancel: AbortSignal,
): Promise<void> {
  const timeout = AbortSignal.timeout(Math.ceil(limits.IMPORT_TIMEOUT_SECONDS * 1000));
  const signal = AbortSignal.any([cancel, timeout]);
  const url = new URL(address);
  try {
    const response = await follow(url, limits, signal);
    await pipeline(response, (chunks) => bounded(response, chunks, limits), createWriteStream(path), {
      signal,
    });
  } catch (error) {
    if (error instanceof UserError || error instanceof PassingError || isDiskFull(error)) throw error;
    if (timeout.aborted) {
      throw new UserError(
        "download_timeout",
        `${url.host} did not send the file within ${limits.IMPORT_TIMEOUT_SECONDS} s. Upload it, or raise IMPORT_TIMEOUT_SECONDS.`,
      );
    }
    const cause = messageOf(error) || (error as NodeJS.ErrnoException).code;
    throw new PassingError("download_failed", `The download from ${url.host} failed: ${cause}.`);
  }
}

async function follow(first: URL, limits: Limits, signal: AbortSignal): Promise<IncomingMessage> {
  let url = first;
  for (let redirects = 0; redirects <= MOST_REDIRECTS; redirects++) {
    const response = await get(url, limits.IMPORT_ALLOWED_HOSTS, signal);
    const { statusCode: status = 0, headers } = response;
    if (status === 200) return response;
    response.destroy();
    if (status < 300 || status > 399 || !headers.location) {
      const message = `${url.host} answered with status ${status} instead of the file.`;
      throw status >= 500 || status === 429
        ? new PassingError("download_failed", message)
        : new UserError("download_failed", `${message} Check the URL.`);
    }
    url = new URL(headers.location, url);
  }
  throw new UserError("download_failed", `${first.host} redirects more than ${MOST_REDIRECTS} times.`);
}

async function get(url: URL, allowed: string[], signal: AbortSignal): Promise<IncomingMessage> {
  if (url.protocol !== "http:" && url.protocol !== "https:") {
    throw new UserError(
      "url_refused",
      `Only http and https are fetched, and the URL leads to ${url.protocol}`,
    );
  }
  const addresses = await lookup(url.hostname.replace(/^\[|\]$/g, ""), { all: true });
  const reachable = addresses.filter(({ address }) => mayReach(url, address, allowed));
  if (reachable.length === 0) {
    throw new UserError(
      "url_refused",
      `${url.host} is a private or local address. To import from it, name it in the workers' IMPORT_ALLOWED_HOSTS.`,
    );
  }
  return new Promise((resolve, reject) => {
    const options: http.RequestOptions & { autoSelectFamily: boolean } = {
      signal,
      agent: false,
      timeout: SILENCE_MS,
      headers: { "user-agent": "modelbuilder" },
      // The socket gets the addresses that were checked, so a second answer from DNS cannot differ.
      autoSelectFamily: true,
      lookup: (_host, _options, done) => done(null, reachable),
    };
    const request = (url.protocol === "https:" ? https : http).get(url, options, resolve);
    request.on("error", reject).on("timeout", () => request.destroy(new Error("it stopped answering")));
  });
}

async function* bounded(
  response: IncomingMessage,
  chunks: AsyncIterable<Buffer>,
  limits: Limits,
): AsyncIterable<Buffer> {
  const check = (bytes: number): void => {
    if (!(bytes > limits.MAX_UPLOAD_BYTES)) return;
    throw new UserError(
      "too_large",
      `The file is larger than MAX_UPLOAD_BYTES, which is ${limits.MAX_UPLOAD_BYTES}.`,
    );
  };
  check(Number(response.headers["content-length"]));
  let received = 0;
  for await (const chunk of chunks) {
    received += chunk.length;
    check(received);
    yield chunk;
  }
}
