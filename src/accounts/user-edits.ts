import { sql } from 'kysely';
import { HatcheckError } from '../base/errors.js';
import { randomId } from '../base/secrets.js';
import { line, parseInput } from '../base/validate.js';
import type { Transaction } from '../store/store.js';
import type { UserRow } from '../store/tables.js';
import { userExists, withChangeHere } from './user-rows.js';
import type { UserChanges } from './users-api.js';

export const idSchema = line(256);

export function noSuchUser(): HatcheckError {
  return new HatcheckError('not_found', 'No user has that id.');
}

/** A write that changes nothing takes the row's lock, so that changes to one user go one at a time. */
export async function lockedRow({ db }: Transaction, id: string): Promise<UserRow> {
  const lock = db
    .updateTable('hatcheck_users')
    .set({ version: sql`version` })
    .where('id', '=', parseInput(idSchema, id));
  const row = await lock.where(userExists).returningAll().executeTakeFirst();
  if (!row) throw noSuchUser();
  return row;
}

export async function raiseVersion({ db }: Transaction, id: string): Promise<void> {
  await db.updateTable('hatcheck_users').set({ version: sql`version + 1` }).where('id', '=', id).execute();
}

export function applyChanges(
  row: UserRow,
  { email = row.email ?? undefined, emailConfirmed, name, claims, disabled }: UserChanges,
): UserRow {
  return {
    ...row,
    email: email ?? null,
    email_confirmed: Number(emailConfirmed ?? (email === row.email && row.email_confirmed)),
    may_be_squatter: email === row.email && !emailConfirmed ? row.may_be_squatter : 0,
    version: row.version + 1,
    // A name that is the address follows it, or the old address would go on signing in.
    name: name ?? (email && row.name === row.email ? email : row.name),
    claims: claims ? JSON.stringify(claims) : row.claims,
    disabled: disabled === undefined ? row.disabled : Number(disabled),
    changed_here: disabled === undefined ? row.changed_here : withChangeHere(row, 'disabled'),
    stamp: disabled ? randomId() : row.stamp,
  };
}
