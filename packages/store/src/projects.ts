import type { BuildRequest, Page, PageQuery, Project } from "@modelbuilder/contracts";
import type { UpdateFilter } from "mongodb";
import { type Collections, DURABLE } from "./collections.ts";
import { findPage } from "./paging.ts";
import { FORMAT, type ProjectRecord } from "./records.ts";

/** An experiment always lies in a project: in `default` where the request names none. */
export function projectOf(request: BuildRequest): string | null {
  return request.project ?? (request.experiment === undefined ? null : "default");
}

export class Projects {
  constructor(private readonly collections: Collections) {}

  /** Brings the request's project and experiment into being. */
  async mention(request: BuildRequest): Promise<void> {
    const name = projectOf(request);
    if (name !== null) await this.upsert(name, request.experiment ? [request.experiment] : [], {});
  }

  /** A field that is left out keeps its value. */
  put(name: string, fields: { description?: string | null; author?: string | null }): Promise<Project> {
    return this.upsert(name, [], { $set: { description: fields.description, author: fields.author } });
  }

  async list(page: PageQuery): Promise<Page<Project>> {
    const { items, total } = await findPage(this.collections.projects, {}, page, { sort: { _id: 1 } });
    return { items: items.map(view), total };
  }

  private async upsert(
    name: string,
    experiments: string[],
    update: UpdateFilter<ProjectRecord>,
  ): Promise<Project> {
    const record = await this.collections.projects.findOneAndUpdate(
      { _id: name },
      {
        ...update,
        $setOnInsert: { format: FORMAT, created_at: new Date() },
        $addToSet: { experiments: { $each: experiments } },
      },
      { upsert: true, returnDocument: "after", ...DURABLE },
    );
    return view(record as ProjectRecord);
  }
}

function view(record: ProjectRecord): Project {
  return {
    name: record._id,
    description: record.description ?? null,
    author: record.author ?? null,
    created_at: record.created_at.toISOString(),
    experiments: record.experiments,
  };
}
