import { setTimeout as sleep } from 'node:timers/promises';
import type { Audit } from '../../audit/audit.js';
import type { SignIns } from '../../auth/sign-ins/sign-ins.js';
import { HatcheckError } from '../../base/errors.js';
import { randomId } from '../../base/secrets.js';
import { CLEAN_UP_BATCH } from '../../store/clean-up.js';
import type { Store, Transaction } from '../../store/store.js';
import { loginTopic } from '../user-rows.js';
import { type Incoming, insertAll, insertUsers } from './incoming.js';
import { applyChange } from './merge.js';

/** An import that has been silent for this long has died. */
const SILENCE_MS = 60_000;
/** Longer than a process that waits for SQLite's write lock sleeps between tries. */
const PAUSE_MS = 6;
const LOCK = 'import';

/**
 * An import writes in short transactions, so that servers can write in between. Nothing that it wrote counts until
 * one last transaction marks it as done.
 */
export class ImportRuns {
  constructor(
    private readonly store: Store,
    private readonly audit: Audit,
    private readonly signIns: SignIns,
  ) {}

  /** Stops any other import, which may well be dead, and clears up after it. Gives the id of the new one. */
  async begin(): Promise<string> {
    const id = randomId().slice(0, 12);
    await this.#locked(async ({ db }) => {
      await db.updateTable('hatcheck_imports').set({ state: 'abandoned' }).where('state', '=', 'running').execute();
      await db
        .insertInto('hatcheck_imports')
        .values({ id, state: 'running', heard_at: this.store.clock.now() })
        .execute();
    });
    while ((await this.settleSome()) > 0) await this.write(id, [], []);
    return id;
  }

  /** Also shows that the import is alive. */
  async write(id: string, added: readonly Incoming[], changed: readonly Incoming[]): Promise<void> {
    const changes = changed.map((user) => ({ import_id: id, user_id: user.id, incoming: JSON.stringify(user) }));
    await sleep(PAUSE_MS);
    await this.#locked(async (tx) => {
      await this.#advance(tx, id, 'running');
      await insertUsers(tx.db, id, added, this.store.clock.now());
      await insertAll(tx.db, 'hatcheck_import_changes', changes);
    });
    await sleep(PAUSE_MS);
  }

  /** Changes beyond one batch follow in further transactions. If this process dies first, a server applies them. */
  async finish(id: string, detail: Record<string, unknown>): Promise<void> {
    await this.#locked(async (tx) => {
      await this.#advance(tx, id, 'done');
      await this.#applySome(tx, id);
      await this.audit.record(tx, { type: 'users.imported', detail });
      tx.publish(loginTopic);
    });
    await this.#settle();
  }

  async abandon(id: string): Promise<void> {
    await this.#locked(({ db }) =>
      db
        .updateTable('hatcheck_imports')
        .set({ state: 'abandoned' })
        .where('id', '=', id)
        .where('state', '=', 'running')
        .execute(),
    );
    await this.#settle();
  }

  /** Deals with one batch of what imports have left to apply or to delete. Gives 0 when there is nothing. */
  async settleSome(): Promise<number> {
    const silentSince = this.store.clock.now() - SILENCE_MS;
    const findUnsettled = (db: Transaction['db']) =>
      db
        .selectFrom('hatcheck_imports')
        .select(['id', 'state'])
        .where(({ or, and, eb, exists, selectFrom }) =>
          or([
            eb('state', '=', 'abandoned'),
            and([eb('state', '=', 'running'), eb('heard_at', '<', silentSince)]),
            and([
              eb('state', '=', 'done'),
              exists(
                selectFrom('hatcheck_import_changes')
                  .select('user_id')
                  .whereRef('import_id', '=', 'hatcheck_imports.id'),
              ),
            ]),
          ]),
        )
        .executeTakeFirst();
    if (!(await findUnsettled(this.store.db))) return 0;
    await this.#locked(async (tx) => {
      const run = await findUnsettled(tx.db);
      if (run) await (run.state === 'done' ? this.#applySome(tx, run.id) : this.#deleteSome(tx, run.id));
    });
    await sleep(PAUSE_MS);
    return CLEAN_UP_BATCH;
  }

  async #settle(): Promise<void> {
    while ((await this.settleSome()) > 0);
  }

  #locked<T>(work: (tx: Transaction) => Promise<T>): Promise<T> {
    return this.store.transaction((tx) => tx.lock(LOCK).then(() => work(tx)));
  }

  async #advance({ db }: Transaction, id: string, state: 'running' | 'done'): Promise<void> {
    const { numUpdatedRows } = await db
      .updateTable('hatcheck_imports')
      .set({ state, heard_at: this.store.clock.now() })
      .where('id', '=', id)
      .where('state', '=', 'running')
      .executeTakeFirstOrThrow();
    if (numUpdatedRows > 0) return;
    throw new HatcheckError(
      'edit_conflict',
      'Another import began, or this one stood still for a minute. Nothing was imported.',
    );
  }

  #takeChanges({ db }: Transaction, id: string): Promise<{ incoming: string }[]> {
    const some = db
      .selectFrom('hatcheck_import_changes')
      .select('user_id')
      .where('import_id', '=', id)
      .limit(CLEAN_UP_BATCH);
    return db
      .deleteFrom('hatcheck_import_changes')
      .where('import_id', '=', id)
      .where('user_id', 'in', some)
      .returning('incoming')
      .execute();
  }

  async #applySome(tx: Transaction, id: string): Promise<void> {
    for (const { incoming } of await this.#takeChanges(tx, id))
      await applyChange(tx, this.signIns, JSON.parse(incoming));
  }

  async #deleteSome(tx: Transaction, id: string): Promise<void> {
    const { db } = tx;
    await db.updateTable('hatcheck_imports').set({ state: 'abandoned' }).where('id', '=', id).execute();
    const some = db.selectFrom('hatcheck_users').select('id').where('import_id', '=', id).limit(CLEAN_UP_BATCH);
    const { numDeletedRows } = await db.deleteFrom('hatcheck_users').where('id', 'in', some).executeTakeFirstOrThrow();
    if (numDeletedRows > 0 || (await this.#takeChanges(tx, id)).length > 0) return;
    await db.deleteFrom('hatcheck_imports').where('id', '=', id).execute();
  }
}
