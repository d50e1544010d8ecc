import { DAY_SECONDS } from '../base/clock.js';
import { HatcheckError } from '../base/errors.js';
import { digest, randomSecret } from '../base/secrets.js';
import { deleteExpired } from '../store/clean-up.js';
import type { Store, Transaction } from '../store/store.js';
import type { Db } from '../store/tables.js';
import { userExists } from './user-rows.js';

export const ADMIN_ROLE = 'Admin';

const PURPOSE = 'first admin';

export function linkExpired(): HatcheckError {
  return new HatcheckError('link_expired', 'This link has expired or was already used.');
}

async function hasAdmin(db: Db): Promise<boolean> {
  const admin = db
    .selectFrom('hatcheck_user_roles')
    .innerJoin('hatcheck_users', 'id', 'user_id')
    .select('user_id')
    .where(userExists)
    .where('role', '=', ADMIN_ROLE)
    .limit(1);
  return Boolean(await admin.executeTakeFirst());
}

/** One-time tokens that create the first admin. They work for a day, and only while there is no admin. */
export class FirstAdmin {
  constructor(private readonly store: Store) {
    store.addSweep(deleteExpired(store.relaxed, { table: 'hatcheck_links', key: 'hash', time: 'expires_at' }));
  }

  async createToken(): Promise<string | undefined> {
    if (await hasAdmin(this.store.db)) return undefined;
    const token = randomSecret();
    const link = { hash: digest(token), purpose: PURPOSE, expires_at: this.store.clock.now() + DAY_SECONDS * 1000 };
    await this.store.transaction((tx) => tx.db.insertInto('hatcheck_links').values(link).execute());
    return token;
  }

  /** Spends nothing, so a scanner or a preview may open the link. */
  async isUsable(token: string, db: Db = this.store.db): Promise<boolean> {
    const link = await db
      .selectFrom('hatcheck_links')
      .select('hash')
      .where('hash', '=', digest(token))
      .where('purpose', '=', PURPOSE)
      .where('expires_at', '>', this.store.clock.now())
      .executeTakeFirst();
    return link !== undefined && !(await hasAdmin(db));
  }

  /** Spends every such token, in the transaction that creates the admin. */
  async spend(tx: Transaction, token: string): Promise<void> {
    await tx.lock(PURPOSE);
    if (!(await this.isUsable(token, tx.db))) throw linkExpired();
    await tx.db.deleteFrom('hatcheck_links').where('purpose', '=', PURPOSE).execute();
  }
}
