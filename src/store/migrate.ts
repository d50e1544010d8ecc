import { sql } from 'kysely';
import { HatcheckError } from '../base/errors.js';
import type { Database, DatabaseKind } from './database.js';
import { initial } from './migrations/001-initial.js';
import type { Db } from './tables.js';

export interface Migration {
  statements(kind: DatabaseKind): string[];
  /** The oldest format version whose code still works on the database after this step. */
  readableFrom: number;
}

/** A migration's position, from 1, is its format version. A released entry never changes. */
export const migrations: readonly Migration[] = [{ statements: initial, readableFrom: 1 }];

async function storedVersion(db: Db, kind: DatabaseKind, known: number): Promise<number> {
  const exists =
    kind === 'sqlite'
      ? sql`select 1 from sqlite_master where name = 'hatcheck_schema'`
      : sql`select 1 from pg_tables where tablename = 'hatcheck_schema' and schemaname = any(current_schemas(false))`;
  if ((await exists.execute(db)).rows.length === 0) return 0;
  const stored = await db.selectFrom('hatcheck_schema').selectAll().executeTakeFirstOrThrow();
  if (stored.readable_from <= known) return stored.version;
  throw new HatcheckError(
    'database_too_new',
    `The database has format version ${stored.version}, and this Hatcheck understands up to ${known}. ` +
      'Upgrade Hatcheck. The database was not changed.',
  );
}

/** Brings the database up to date in one transaction. Any number of processes may do so at once. */
export async function migrate(database: Database, steps: readonly Migration[] = migrations): Promise<void> {
  const { db, kind } = database;
  const found = await storedVersion(db, kind, steps.length);
  await database.adopt();
  if (found >= steps.length) return;
  await db.transaction().execute(async (tx) => {
    await database.lock(tx, 'migrate');
    const current = await storedVersion(tx, kind, steps.length);
    if (current === 0) {
      await sql`create table hatcheck_schema (version integer not null, readable_from integer not null)`.execute(tx);
      await tx.insertInto('hatcheck_schema').values({ version: 0, readable_from: 0 }).execute();
    }
    for (const [offset, step] of steps.slice(current).entries()) {
      for (const statement of step.statements(kind)) await sql.raw(statement).execute(tx);
      const reached = { version: current + offset + 1, readable_from: step.readableFrom };
      await tx.updateTable('hatcheck_schema').set(reached).execute();
    }
  });
}
