import type { App } from "../http/server.ts";

const STRICT = {
  "default-src": "'none'",
  "script-src": "'self'",
  "style-src": "'self'",
  "img-src": "'self' data:",
  "font-src": "'self'",
  "connect-src": "'self'",
  "base-uri": "'none'",
  "form-action": "'self'",
  "frame-ancestors": "'none'",
};

/** Lets this scope's pages load from this origin only. */
export function allowOwnAssets(scope: App, exceptions: Partial<typeof STRICT> = {}): void {
  const policy = Object.entries({ ...STRICT, ...exceptions })
    .map((directive) => directive.join(" "))
    .join("; ");
  scope.addHook("onRequest", async (_request, reply) => {
    reply.header("content-security-policy", policy);
  });
}
