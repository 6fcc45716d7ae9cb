import { lookup } from "node:dns/promises";
import { type AddressInfo, isIPv6 } from "node:net";
import { type Config, UserError } from "@modelbuilder/contracts";
import { isLoopback } from "../guards/origin.ts";
import type { App } from "./server.ts";

const LOOPBACK_OF_WILDCARD = new Map([
  ["0.0.0.0", "127.0.0.1"],
  ["::", "::1"],
]);

/** The address that HOST names. Without keys it must be one that only this machine can reach. */
export async function listenAddress({ HOST, API_KEYS }: Config): Promise<string> {
  const { address } = await lookup(HOST, { verbatim: false }).catch(() => {
    throw new UserError("invalid_setting", `HOST: "${HOST}" is not an address or a name that resolves.`);
  });
  if (API_KEYS.length > 0 || isLoopback(address)) return address;
  throw new UserError(
    "keys_required",
    `HOST=${HOST} would let anyone on the network run code here. Set API_KEYS (such as admin:<a long random key>), or listen on 127.0.0.1.`,
  );
}

/** Starts listening, and gives the URL at which this machine reaches the server. `cure` avoids a port that is taken. */
export async function listen(app: App, address: string, port: number, cure: string): Promise<string> {
  await app.ready();
  await app.listen({ host: address, port }).catch((error: NodeJS.ErrnoException) => {
    throw error.code === "EADDRINUSE"
      ? new UserError("port_in_use", `Port ${port} is in use. Stop what listens there, or ${cure}.`)
      : new UserError("cannot_listen", `${error.message}. Check HOST and PORT.`);
  });
  const host = LOOPBACK_OF_WILDCARD.get(address) ?? address;
  return `http://${isIPv6(host) ? `[${host}]` : host}:${(app.server.address() as AddressInfo).port}`;
}
