import ipaddr from "ipaddr.js";

const GLOBAL_IPV6 = ipaddr.parseCIDR("2000::/3");

/**
 * Whether an import may connect to `address`, which the URL's host resolved to. Public addresses pass. Any
 * other needs an entry in `allowed`: the host's name or address, with or without the port, or a CIDR range.
 */
export function mayReach(url: URL, address: string, allowed: string[]): boolean {
  // This reads ::ffff:10.0.0.1 as the IPv4 address that it stands for.
  const parsed = ipaddr.process(address);
  if (parsed.range() === "unicast" && (parsed.kind() === "ipv4" || parsed.match(GLOBAL_IPV6))) return true;
  const port = url.port || (url.protocol === "https:" ? "443" : "80");
  return allowed.some((entry) => {
    if ([url.hostname, `${url.hostname}:${port}`].includes(entry.toLowerCase())) return true;
    if (ipaddr.isValid(entry)) return ipaddr.process(entry).toString() === parsed.toString();
    if (!ipaddr.isValidCIDR(entry)) return false;
    const range = ipaddr.parseCIDR(entry);
    return range[0].kind() === parsed.kind() && parsed.match(range);
  });
}
