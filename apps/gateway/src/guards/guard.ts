import { ROLES, type Role, UserError } from "@modelbuilder/contracts";
import type { FastifyRequest } from "fastify";
import type { App } from "../http/server.ts";
import type { Services } from "../services.ts";
import { checkHost, checkOrigin } from "./origin.ts";

type Access = Role | "public";

declare module "fastify" {
  interface FastifyContextConfig {
    /** Who may call the route, if not `read` for a GET and `write` for the other methods. */
    access?: Access;
  }
  interface FastifyRequest {
    role: Role;
  }
}

const HEADERS = {
  "x-content-type-options": "nosniff",
  "cross-origin-resource-policy": "same-origin",
  "content-security-policy": "default-src 'none'; frame-ancestors 'none'",
};

export function accessOf(method: string, config?: { access?: Access }): Access {
  return config?.access ?? (method === "GET" || method === "HEAD" ? "read" : "write");
}

/** Checks the origin, the host and the key of every request to this server, before its body is read. */
export function guard(app: App, { config, keys }: Services): void {
  app.decorateRequest("role", keys.areRequired ? "read" : "admin");
  app.addHook("onRequest", (request, reply, done) => {
    reply.headers(HEADERS);
    checkOrigin(request);
    if (keys.areRequired) {
      const access = request.is404 ? "read" : accessOf(request.method, request.routeOptions.config);
      if (access !== "public") {
        request.role = keys.roleOf(request.headers.authorization, request.ip ?? "");
        requireRole(request, access, "This route");
      }
    } else checkHost(request, config.HOST);
    done();
  });
}

export function requireRole(request: FastifyRequest, needed: Role, what: string): void {
  if (ROLES.indexOf(request.role) >= ROLES.indexOf(needed)) return;
  const detail = `${what} needs a key of role ${needed}, and this one has the role ${request.role}.`;
  throw new UserError("role_required", detail, { status: 403 });
}
