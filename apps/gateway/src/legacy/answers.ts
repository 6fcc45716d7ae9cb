import { hasEnded, nameSchema, UserError } from "@modelbuilder/contracts";
import type { JobRecord, RevisionRecord } from "@modelbuilder/store";
import type { FastifyReply } from "fastify";
import { overSignal } from "../http/connections.ts";
import { waitForJob } from "../http/outages.ts";
import { quoted, Refusal } from "../http/refusals.ts";
import type { Services } from "../services.ts";

/** A refusal whose `result` is the protocol's word for it, while `detail` says the cause. */
export function refuse(result: string, detail: string, status = 406): Refusal {
  return new Refusal(result, detail, { status, members: { result } });
}

export async function checkNewName({ store }: Services, name: string, duplicate: string): Promise<void> {
  const invalid = nameSchema.safeParse(name).error?.issues[0];
  if (invalid) throw refuse("invalid_filename", `The name ${quoted(name)} ${invalid.message}.`);
  if (await store.datasets.pin(name)) throw refuse(duplicate, `There already is a dataset "${name}".`, 409);
}

/** The dataset that a call works on, if it has the fields that the call names. */
export async function parentWith(
  { store }: Services,
  name: string,
  fields: string[],
): Promise<RevisionRecord> {
  const parent = await store.datasets.get(name);
  if (!parent) throw refuse("invalid_filename", `There is no dataset ${quoted(name)}.`);
  if (fields.length === 0) throw refuse("missing_fields", "Name at least one field.");
  const unknown = fields.find((field) => !parent.columns.some((column) => column.name === field));
  if (unknown !== undefined) throw refuse("invalid_fields", `"${name}" has no column ${quoted(unknown)}.`);
  return parent;
}

/** The client expects work to be done when a call returns, and raises only on a 4xx. */
export async function untilDone(services: Services, reply: FastifyReply, job: JobRecord): Promise<JobRecord> {
  const latest = await waitForJob(services, reply, job, Infinity);
  if (!hasEnded(latest.status)) {
    overSignal(reply).throwIfAborted();
    const detail = `The gateway is stopping. Job ${job._id} goes on.`;
    throw new UserError("gateway_stopping", detail, { status: 409 });
  }
  if (latest.status === "succeeded") return latest;
  const { code = "cancelled", message = "It was cancelled.", line } = latest.error ?? {};
  const where = line === undefined ? "" : ` at line ${line}`;
  throw new UserError(code, `The ${job.kind} job ${job._id} failed${where}: ${message}`);
}
