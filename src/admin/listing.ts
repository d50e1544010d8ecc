import { setImmediate as nextTurn } from 'node:timers/promises';
import { type RawBuilder, sql } from 'kysely';
import { z } from 'zod';
import { HatcheckError } from '../base/errors.js';
import { parseInput } from '../base/validate.js';
import type { Db } from '../store/tables.js';

const EXPORT_BATCH = 500;
/** Matches must be counted one by one, so the pages of a filtered list end here. Its export does not. */
export const FILTER_REACH = 100_000;

function wholeNumber(max: number): z.ZodType<number, string> {
  const message = `must be a whole number from 1 to ${max}`;
  return z
    .string()
    .regex(/^\d{1,10}$/, message)
    .transform(Number)
    .refine((n) => n >= 1 && n <= max, message);
}

export const pagingSchema = z.strictObject({
  page: wholeNumber(1e9).default(1),
  pageSize: wholeNumber(200).default(25),
});

export type Paging = z.output<typeof pagingSchema>;

export interface Page<T> extends Paging {
  items: T[];
  pages: number;
  total: number;
  /** More match than `total`, which is as far as the pages reach. */
  truncated: boolean;
}

export interface Listing<T> {
  /** A page beyond the last gives the last, since the list may have shrunk. */
  page(paging: Paging): Promise<Page<T>>;
  /** Everything, a little at a time. */
  batches(): AsyncIterable<T[]> | Iterable<T[]>;
}

/** An empty value counts as none, since that is what a form sends for a filter that is not used. */
export function queryOf(target: string): Record<string, string> {
  const entries = [...new URLSearchParams(target.split('?').slice(1).join('?'))].filter(([, value]) => value.trim());
  const query = Object.fromEntries(entries);
  if (Object.keys(query).length === entries.length) return query;
  throw new HatcheckError('invalid_request', 'A query parameter is given more than once.');
}

/** One kind of list: its filters, and its columns in an export. */
export interface ListKind<T, F extends z.ZodObject = z.ZodObject> {
  name: string;
  filters: F;
  open(filters: z.output<F>): Promise<Listing<T>>;
  columns: Record<string, (item: T) => string | number | boolean | Date | null | undefined>;
}

export async function pageOf<T, F extends z.ZodObject>(
  kind: ListKind<T, F>,
  query: Record<string, string>,
): Promise<Page<T>> {
  const { page, pageSize, ...filters } = query;
  const paging = parseInput(pagingSchema, { page, pageSize });
  return (await kind.open(parseInput(kind.filters, filters))).page(paging);
}

function place(total: number, { page, pageSize }: Paging): Paging & { pages: number; total: number } {
  const pages = Math.max(1, Math.ceil(total / pageSize));
  return { page: Math.min(page, pages), pageSize, pages, total };
}

export function listingOf<T>(all: T[]): Listing<T> {
  return {
    async page(paging) {
      const at = place(all.length, paging);
      return { items: all.slice((at.page - 1) * at.pageSize, at.page * at.pageSize), ...at, truncated: false };
    },
    batches: () => [all],
  };
}

export interface IndexedList<T, Id> {
  table: string;
  where: RawBuilder<unknown>[];
  /** Columns that an index has in this order, and that no two rows share. */
  order: string[];
  descending?: boolean;
  /** The column whose values go to `load`. */
  id: string;
  reach?: number | undefined;
  load(ids: Id[]): Promise<T[]>;
  idOf(item: T): Id;
}

/** Counts and skips within an index, from whichever end is nearer, and reads only the rows that are shown. */
export function indexedListing<T, Id>(db: Db, list: IndexedList<T, Id>): Listing<T> {
  const { order, descending = false, reach } = list;
  const columns = sql.join(order.map((column) => sql.ref(column)));
  const from = (where: RawBuilder<unknown>[]): RawBuilder<unknown> =>
    sql`from ${sql.table(list.table)} ${where.length > 0 ? sql`where ${sql.join(where, sql` and `)}` : sql``}`;

  type Key = Record<string, unknown> & { item: Id };
  async function keys(where: RawBuilder<unknown>[], down: boolean, limit: number, offset: number): Promise<Key[]> {
    const sorted = sql.join(order.map((column) => sql`${sql.ref(column)} ${sql.raw(down ? 'desc' : 'asc')}`));
    const select = sql<Key>`select ${sql.ref(list.id)} as item, ${columns} ${from(where)}
      order by ${sorted} limit ${limit} offset ${offset}`;
    return (await select.execute(db)).rows;
  }

  async function load(found: Key[]): Promise<T[]> {
    if (found.length === 0) return [];
    const items = await list.load(found.map(({ item }) => item));
    const byId = new Map(items.map((item) => [list.idOf(item), item]));
    return found.flatMap(({ item }) => byId.get(item) ?? []);
  }

  async function count(): Promise<number> {
    const rows = reach ? sql`from (select 1 ${from(list.where)} limit ${reach + 1}) as reached` : from(list.where);
    return Number((await sql<{ n: number }>`select count(*) as n ${rows}`.execute(db)).rows[0]?.n);
  }

  return {
    async page(paging) {
      const counted = await count();
      const at = place(Math.min(counted, reach ?? counted), paging);
      const truncated = counted > at.total;
      const before = (at.page - 1) * at.pageSize;
      const size = Math.min(at.pageSize, at.total - before);
      const after = at.total - before - size;
      const found =
        truncated || before <= after
          ? await keys(list.where, descending, size, before)
          : (await keys(list.where, !descending, size, after)).reverse();
      return { items: await load(found), ...at, truncated };
    },
    async *batches() {
      for (let where = list.where; ; ) {
        const found = await keys(where, descending, EXPORT_BATCH, 0);
        yield await load(found);
        const last = found[EXPORT_BATCH - 1];
        if (!last) return;
        const reached = sql.join(order.map((column) => last[column]));
        // First, because of two bounds on one column SQLite seeks by the first.
        where = [sql`(${columns}) ${sql.raw(descending ? '<' : '>')} (${reached})`, ...list.where];
        // SQLite answers at once, so other requests would never get their turn.
        await nextTurn();
      }
    },
  };
}
