import type { Page, PageQuery } from "@modelbuilder/contracts";

/** The most that a list route gives at once. */
const LONGEST_PAGE = 10_000;

/** A page that knows where it stands, as the one on show may not be the one last asked for. */
export type Placed<P extends Page<unknown>> = P & PageQuery;

export type ReadPage<P> = (query: PageQuery) => Promise<P>;

/** The offset of the page that holds an item. */
export function offsetOf(index: number, limit: number): number {
  return Math.floor(Math.max(0, index) / limit) * limit;
}

/** A list may shrink under its reader, who then gets its last page and not an empty one. */
function within(total: number, { offset, limit }: PageQuery): PageQuery {
  return { offset: Math.min(offset, offsetOf(total - 1, limit)), limit };
}

export function slicePage<T>(items: T[], wanted: PageQuery): Placed<Page<T>> {
  const { offset, limit } = within(items.length, wanted);
  return { items: items.slice(offset, offset + limit), total: items.length, offset, limit };
}

export async function readPage<P extends Page<unknown>>(
  read: ReadPage<P>,
  wanted: PageQuery,
): Promise<Placed<P>> {
  const page = await read(wanted);
  const place = within(page.total, wanted);
  return place.offset === wanted.offset ? { ...page, ...place } : readPage(read, place);
}

/** For lists that also fill a menu. */
export async function readAll<T>(read: ReadPage<Page<T>>): Promise<T[]> {
  const all: T[] = [];
  for (let offset = 0; ; offset += LONGEST_PAGE) {
    const { items, total } = await read({ offset, limit: LONGEST_PAGE });
    all.push(...items);
    if (offset + LONGEST_PAGE >= total) return all;
  }
}
