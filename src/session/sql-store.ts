import { sql } from 'kysely';
import { DAY_SECONDS } from '../base/clock.js';
import { CLEAN_UP_BATCH } from '../store/clean-up.js';
import type { Store } from '../store/store.js';
import type { Db, SessionRow } from '../store/tables.js';
import type { SessionRecord, SessionStore, SessionTouch } from './record.js';

/** Each application ends its own sessions. Those of one that no longer runs are removed this long after. */
const ORPHAN_MS = 7 * DAY_SECONDS * 1000;

function toRecord(row: SessionRow): SessionRecord {
  return {
    id: row.id,
    version: row.version,
    secretHash: row.secret_hash,
    lastSeenAt: row.last_seen_at,
    idleMs: row.idle_ms,
    dueAt: row.due_at,
    state: JSON.parse(row.state),
  };
}

export class SqlSessionStore implements SessionStore {
  constructor(
    private readonly store: Store,
    private readonly application: string,
  ) {
    store.addSweep((now) => this.#removeOrphans(now - ORPHAN_MS));
  }

  async read(id: string): Promise<SessionRecord | undefined> {
    const row = await this.store.db.selectFrom('hatcheck_sessions').selectAll().where('id', '=', id).executeTakeFirst();
    return row?.application === this.application ? toRecord(row) : undefined;
  }

  async create(record: SessionRecord): Promise<boolean> {
    const { numInsertedOrUpdatedRows } = await this.store.relaxed
      .insertInto('hatcheck_sessions')
      .values({
        id: record.id,
        application: this.application,
        version: record.version,
        secret_hash: record.secretHash,
        last_seen_at: record.lastSeenAt,
        idle_ms: record.idleMs,
        due_at: record.dueAt,
        state: JSON.stringify(record.state),
      })
      .onConflict((conflict) => conflict.doNothing())
      .executeTakeFirstOrThrow();
    return Boolean(numInsertedOrUpdatedRows);
  }

  async replace(current: SessionRecord, next: SessionRecord): Promise<boolean> {
    const write = async (db: Db): Promise<boolean> => {
      const { numUpdatedRows } = await db
        .updateTable('hatcheck_sessions')
        .set({
          version: next.version,
          secret_hash: next.secretHash,
          last_seen_at: sql`case when last_seen_at > ${next.lastSeenAt} then last_seen_at else ${next.lastSeenAt} end`,
          idle_ms: next.idleMs,
          due_at: next.dueAt === current.dueAt ? undefined : next.dueAt,
          state: JSON.stringify(next.state),
        })
        .where('id', '=', current.id)
        .where('version', '=', current.version)
        .executeTakeFirstOrThrow();
      return numUpdatedRows > 0;
    };
    // A power cut must not bring back an id that was abandoned or replaced.
    const endedByRequest = !current.state.ended && next.state.ended && next.state.ended.reason !== 'timeout';
    const killsSecret = next.secretHash !== current.secretHash || endedByRequest;
    return killsSecret ? this.store.transaction((tx) => write(tx.db)) : write(this.store.relaxed);
  }

  async remove({ id, version }: SessionRecord): Promise<void> {
    await this.store.relaxed
      .deleteFrom('hatcheck_sessions')
      .where('id', '=', id)
      .where('version', '=', version)
      .execute();
  }

  async touch(touches: readonly SessionTouch[]): Promise<void> {
    for (const { id, secretHash, seenAt } of touches) {
      await this.store.relaxed
        .updateTable('hatcheck_sessions')
        .set({ last_seen_at: seenAt })
        .where('id', '=', id)
        .where('secret_hash', '=', secretHash)
        .where('last_seen_at', '<', seenAt)
        .where(sql<number>`last_seen_at + idle_ms`, '>', seenAt)
        .execute();
    }
  }

  async due(now: number, limit: number): Promise<SessionRecord[]> {
    const rows = await this.store.db
      .selectFrom('hatcheck_sessions')
      .selectAll()
      .where('due_at', '<=', now)
      .where('application', '=', this.application)
      .orderBy('due_at')
      .limit(limit)
      .execute();
    return rows.map(toRecord);
  }

  async #removeOrphans(before: number): Promise<number> {
    const { relaxed } = this.store;
    const orphans = relaxed
      .selectFrom('hatcheck_sessions')
      .select('id')
      .where('due_at', '<=', before)
      .where('application', '!=', this.application)
      .where(sql<number>`last_seen_at + idle_ms`, '<=', before)
      .limit(CLEAN_UP_BATCH);
    const result = await relaxed.deleteFrom('hatcheck_sessions').where('id', 'in', orphans).executeTakeFirstOrThrow();
    return Number(result.numDeletedRows);
  }
}
