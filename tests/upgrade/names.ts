// The names that a user's program or shell script can depend on, read from a built checkout.
import { readFile } from "node:fs/promises";
import { dirname, join } from "node:path";
import { outputOf, runProgram } from "../support/command.ts";
import { importEntry } from "./release.ts";

const all = (text: string, pattern: RegExp) => [...text.matchAll(pattern)].map((match) => match[1] as string);

async function declaredIn(file: string): Promise<string[]> {
  const text = await readFile(file, "utf8");
  const listed = all(text, /^export (?:type )?\{([^}]*)\}/gm).flatMap((list) =>
    all(list, /(\w+)\s*(?:,|$)/g),
  );
  const names = [...listed, ...all(text, /^export (?:declare )?\w+ (\w+)/gm)];
  for (const path of all(text, /^export (?:type )?\* from "(.*)\.ts"/gm)) {
    names.push(...(await declaredIn(join(dirname(file), `${path}.d.ts`))));
  }
  return names;
}

/** The values and the types of each entry of the package, and the client's methods. */
export async function exportedNames(root: string) {
  const { exports } = JSON.parse(await readFile(join(root, "package.json"), "utf8"));
  const names: string[] = [];
  for (const entry of Object.keys(exports)) {
    const values = Object.entries(await importEntry(root, entry));
    names.push(...values.map(([name, value]) => `${entry} ${typeof value} ${name}`));
    const types = await declaredIn(join(root, exports[entry].types));
    names.push(...types.map((name) => `${entry} declares ${name}`));
  }
  const client = new (await importEntry(root, "./client")).Client({ url: "http://127.0.0.1" });
  for (const [owner, part] of Object.entries({ client, ...client })) {
    const methods = Object.getOwnPropertyNames(Object.getPrototypeOf(part));
    names.push(...methods.map((method) => `${owner}.${method}`));
  }
  return names;
}

/** Each command with each of its flags, as its help lists them. */
export async function commandFlags(root: string) {
  const help = (...command: string[]) =>
    outputOf(runProgram(process.execPath, [join(root, "dist/cli.js"), ...command, "--help"]));
  const names: string[] = [];
  for (const command of all((await help()).split("Examples:")[0] as string, /^ {2}([a-z]+) /gm)) {
    const flags = all(await help(command), /^ {2}((?:-\w, )?--[\w-]+)/gm).flatMap((both) => both.split(", "));
    names.push(...flags.map((flag) => `${command} ${flag}`));
  }
  return names;
}

export async function settingNames(root: string) {
  return all(await readFile(join(root, "packages/contracts/src/config.ts"), "utf8"), /^ +([A-Z][A-Z_]+):/gm);
}
