import { type Config, UserError } from "@modelbuilder/contracts";
import type { FastifyRequest } from "fastify";
import { quoted } from "./refusals.ts";
import type { App } from "./server.ts";

const MIB = 1024 ** 2;
const JSON_TYPE = /^application\/([\w.-]+\+)?json\s*(;|$)/i;
const LONE_SURROGATE = /\p{Surrogate}/u;
const utf8 = new TextDecoder("utf-8", { fatal: true });

declare module "fastify" {
  interface FastifyContextConfig {
    /** The body holds users' rows, in which null and any name are data. */
    bodyIsData?: boolean;
  }
}

/** Room for the longest script with its escapes, and for the other fields. */
export function jsonBodyLimit(config: Config): number {
  return 2 * config.MAX_SCRIPT_BYTES + MIB;
}

export function readJsonBodies(app: App, config: Config): void {
  app.removeAllContentTypeParsers();
  app.addContentTypeParser("*", { parseAs: "buffer" }, async (request: FastifyRequest, bytes: Buffer) => {
    if (bytes.length === 0 || request.is404) return undefined;
    // A web page can send the other types to any site without asking it first.
    if (!JSON_TYPE.test(request.headers["content-type"] ?? "")) {
      const detail = "This route takes JSON. Send the header Content-Type: application/json.";
      throw new UserError("unsupported_media_type", detail, { status: 415 });
    }
    const body = parse(bytes);
    if (isDeeperThan(body, config.MAX_JSON_DEPTH)) {
      const detail = `The body is nested more than ${config.MAX_JSON_DEPTH} levels deep (MAX_JSON_DEPTH).`;
      throw new UserError("json_too_deep", detail);
    }
    return request.routeOptions.config.bodyIsData ? body : tidy(body);
  });
}

function parse(bytes: Buffer): unknown {
  try {
    return JSON.parse(utf8.decode(bytes));
  } catch (error) {
    const detail = `The body is not JSON in UTF-8: ${(error as Error).message}.`;
    throw new UserError("invalid_json", detail, { status: 400 });
  }
}

function isDeeperThan(value: unknown, levels: number): boolean {
  if (typeof value !== "object" || value === null) return false;
  return levels === 0 || Object.values(value).some((inner) => isDeeperThan(inner, levels - 1));
}

/** Drops fields that are null, and refuses what zod or MongoDB would change in silence. */
function tidy(value: unknown): unknown {
  if (typeof value === "string" && LONE_SURROGATE.test(value)) {
    throw new UserError(
      "invalid_request",
      `${quoted(value)} holds half a surrogate pair, which is not text.`,
    );
  }
  if (typeof value !== "object" || value === null) return value;
  if (Array.isArray(value)) return value.map(tidy);
  if (Object.hasOwn(value, "__proto__")) {
    throw new UserError("invalid_request", 'There is no field "__proto__". Remove it.');
  }
  return Object.fromEntries(
    Object.entries(value).flatMap(([name, inner]) => (inner === null ? [] : [[name, tidy(inner)]])),
  );
}
