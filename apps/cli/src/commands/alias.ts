import { withService } from "../service/connect.ts";
import { print, printJson } from "../terminal/text.ts";

interface AliasFlags {
  candidate?: string;
  threshold?: number;
  json?: boolean;
}

export async function alias(ref: string, name: string, flags: AliasFlags): Promise<void> {
  await withService({ needsWorker: false }, async ({ client, signal }) => {
    const { candidate, threshold } = flags;
    const { name: model, version } = await client.models.get(ref, { signal });
    const saved = await client.models.setAlias(model, name, { version, candidate, threshold }, { signal });
    if (flags.json) return printJson(saved);
    const details = [candidate, threshold === undefined ? undefined : `threshold ${threshold}`];
    print(`${[`${model}@${name} is now version ${version}`, ...details.filter(Boolean)].join(", ")}.`);
  });
}
