import { once } from "node:events";
import { mkdtemp, readFile, rm } from "node:fs/promises";
import { createServer } from "node:http";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { afterAll, describe, expect, test } from "vitest";
import { mayReach } from "../src/download/address-rule.ts";
import { download } from "../src/download/download.ts";
import { PassingError } from "../src/failures.ts";

describe("the address rule", () => {
  const url = new URL("http://files.example:8080/a.csv");

  test.each([
    ...["127.0.0.1", "127.9.9.9", "0.0.0.0", "10.1.2.3", "172.16.0.1", "192.168.1.1", "169.254.10.10"],
    ...["100.64.0.1", "224.0.0.1", "255.255.255.255", "::", "::1", "fe80::1", "fd00::1"],
    ...["::ffff:10.0.0.1", "::ffff:7f00:1", "::7f00:1", "64:ff9b::a00:1", "2002:a00:1::"],
  ])("refuses %s", (address) => expect(mayReach(url, address, [])).toBe(false));

  test.each(["93.184.215.14", "172.32.0.1", "2606:2800:21f::1", "::ffff:93.184.215.14"])(
    "passes %s",
    (address) => expect(mayReach(url, address, [])).toBe(true),
  );

  test.each([
    ["files.example", true],
    ["FILES.example:8080", true],
    ["10.1.2.3", true],
    ["10.0.0.0/8", true],
    ["files.example:80", false],
    ["example", false],
    ["10.2.0.0/16", false],
    ["fd00::/8", false],
  ])("with %s allowed, 10.1.2.3 gives %s", (entry, expected) =>
    expect(mayReach(url, "10.1.2.3", [entry])).toBe(expected),
  );
});

describe("a download", async () => {
  const folder = await mkdtemp(join(tmpdir(), "modelbuilder-test-"));
  const path = join(folder, "file");
  let otherRequests = 0;
  const other = createServer((_, response) => response.end(String(++otherRequests))).listen(0, "127.0.0.1");
  const server = createServer(({ url }, response) => {
    const redirect = (location) => response.writeHead(302, { location }).end();
    if (url === "/file") response.end("a,b\n1,2\n");
    else if (url === "/moved") redirect("/file");
    else if (url === "/loop") redirect("/loop");
    else if (url === "/other") redirect(`http://127.0.0.1:${other.address().port}/`);
    else if (url === "/local") redirect(`file://${path}`);
    else if (url === "/large") response.write("x".repeat(5000));
    else if (url === "/slow") response.write("x");
    else if (url === "/cut")
      response.writeHead(200, { "content-length": 100 }).write("x", () => response.destroy());
    else response.writeHead(url === "/busy" ? 503 : 404).end();
  }).listen(0, "127.0.0.1");
  await Promise.all([once(other, "listening"), once(server, "listening")]);
  afterAll(async () => {
    for (const each of [server, other]) each.close().closeAllConnections();
    await rm(folder, { recursive: true });
  });

  const { port } = server.address();
  const limits = {
    IMPORT_ALLOWED_HOSTS: [`127.0.0.1:${port}`],
    MAX_UPLOAD_BYTES: 1000,
    IMPORT_TIMEOUT_SECONDS: 20,
  };
  const get = (route, more = {}, host = "127.0.0.1") =>
    download(`http://${host}:${port}${route}`, path, { ...limits, ...more }, new AbortController().signal);

  test("follows a redirect, and reaches an allowed name", async () => {
    await get("/moved", { IMPORT_ALLOWED_HOSTS: ["localhost"] }, "localhost");
    expect(await readFile(path, "utf8")).toBe("a,b\n1,2\n");
  });

  test("checks what a name resolves to", () =>
    expect(get("/file", { IMPORT_ALLOWED_HOSTS: [] }, "localhost")).rejects.toMatchObject({
      code: "url_refused",
    }));

  test.each([
    ["/other", "url_refused"],
    ["/local", "url_refused"],
    ["/loop", "download_failed"],
    ["/missing", "download_failed"],
    ["/large", "too_large"],
  ])("of %s fails for good with %s", async (route, code) => {
    await expect(get(route)).rejects.toMatchObject({ name: "UserError", code });
    expect(otherRequests).toBe(0);
  });

  test("is limited in time", () =>
    expect(get("/slow", { IMPORT_TIMEOUT_SECONDS: 0.2 })).rejects.toMatchObject({
      code: "download_timeout",
    }));

  test.each(["/cut", "/busy"])("of %s may be tried again", (route) =>
    expect(get(route)).rejects.toBeInstanceOf(PassingError),
  );
});
