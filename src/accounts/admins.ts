import { HatcheckError } from '../base/errors.js';
import type { Transaction } from '../store/store.js';
import type { Db } from '../store/tables.js';
import { userExists } from './user-rows.js';

export const ADMIN_ROLE = 'Admin';

export async function hasAdmin(db: Db, { enabled = false } = {}): Promise<boolean> {
  const admins = db
    .selectFrom('hatcheck_user_roles')
    .innerJoin('hatcheck_users', 'id', 'user_id')
    .select('user_id')
    .where(userExists)
    .where('role', '=', ADMIN_ROLE);
  return Boolean(await (enabled ? admins.where('disabled', '=', 0) : admins).limit(1).executeTakeFirst());
}

/** Fails the transaction if `change` takes away the last admin who can sign in. Such changes go one at a time. */
export async function keepingAnAdmin<T>(tx: Transaction, change: () => Promise<T>): Promise<T> {
  await tx.lock('admins');
  const hadOne = await hasAdmin(tx.db, { enabled: true });
  const result = await change();
  if (!hadOne || (await hasAdmin(tx.db, { enabled: true }))) return result;
  throw new HatcheckError('last_admin', 'This is the last admin. Give the role Admin to somebody else first.');
}
