import { isIPv4 } from "node:net";
import { UserError } from "@modelbuilder/contracts";
import type { FastifyRequest } from "fastify";
import { quoted } from "../http/refusals.ts";

export function isLoopback(address: string): boolean {
  return address === "::1" || (address.startsWith("127.") && isIPv4(address));
}

/** A page on another site must not act through its visitor's browser, which may hold a key or sit on this machine. */
export function checkOrigin(request: FastifyRequest): void {
  const { origin } = request.headers;
  if (origin === undefined) return;
  const scheme = /^https?:\/\//.exec(origin)?.[0];
  const own = scheme + request.host;
  if (scheme && URL.canParse(own) && new URL(own).origin === origin) return;
  const detail = `Requests from the web page at ${quoted(origin)} are refused. Use this service's own page, or a program that sends no Origin.`;
  throw new UserError("foreign_origin", detail, { status: 403 });
}

/** A foreign name that resolves to this machine would make a foreign page our own origin (DNS rebinding). */
export function checkHost(request: FastifyRequest, configuredHost: string): void {
  const { host = "" } = request.headers;
  const name = host.toLowerCase().replace(/:\d+$/, "");
  if (isLoopback(name) || name === "localhost" || name === "[::1]" || name === configuredHost.toLowerCase())
    return;
  const detail = `Without API_KEYS this service answers only as localhost, not as ${quoted(host)}. Use 127.0.0.1, or set API_KEYS.`;
  throw new UserError("foreign_host", detail, { status: 403 });
}
