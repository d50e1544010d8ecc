import type { Insertable } from 'kysely';
import { normalizeLogin } from '../../auth/passwords/source.js';
import type { Claims } from '../../auth/principal.js';
import { HatcheckError } from '../../base/errors.js';
import { randomId } from '../../base/secrets.js';
import type { Db, Tables, UserRow } from '../../store/tables.js';

/** A user as the other system had them. It holds no secret that can be read or guessed offline. */
export interface Snapshot
  extends Pick<
    UserRow,
    'name' | 'email' | 'email_confirmed' | 'disabled' | 'two_factor' | 'locked_until' | 'aspnet_stamp'
  > {
  /** Changes when the password does: a digest of its salted hash, or Argon2id if it came in clear. */
  passwordMark: string | null;
  roles: string[];
  claims: Claims;
  /** Each is the JSON of a provider and the user's id there. */
  externalLogins: string[];
  sealedKey: string | null;
  codeTags: string[];
}

export interface Incoming {
  id: string;
  snapshot: Snapshot;
  passwordHash: string | null;
  /** False if there is no address, or if it would not name this user alone. */
  addressSignsIn: boolean;
}

export function externalLoginOf(text: string): { provider: string; subject: string } {
  const [provider, subject] = JSON.parse(text);
  return { provider, subject };
}

/** Leaves out rows that exist, and says whether there were none. Few sizes of statement keep their cache small. */
export async function insertAll<T extends keyof Tables>(
  db: Db,
  table: T,
  rows: readonly Insertable<Tables[T]>[],
): Promise<boolean> {
  let inserted = 0;
  for (let start = 0, size = 64; start < rows.length; start += size) {
    while (size > rows.length - start) size /= 4;
    const insert = db.insertInto(table).values(rows.slice(start, start + size) as never);
    const result = await insert.onConflict((conflict) => conflict.doNothing()).executeTakeFirstOrThrow();
    inserted += Number(result.numInsertedOrUpdatedRows);
  }
  return inserted === rows.length;
}

type Holdings = Pick<Snapshot, 'roles' | 'externalLogins' | 'codeTags' | 'sealedKey'>;

/** Says whether all of it was free to be given. */
export async function insertHoldings(db: Db, users: readonly { id: string; snapshot: Holdings }[]): Promise<boolean> {
  const each = <R>(rows: (held: Holdings, user_id: string) => R[]): R[] =>
    users.flatMap(({ id, snapshot }) => rows(snapshot, id));
  const names = [...new Set(each(({ roles }) => roles))].sort();
  await insertAll(
    db,
    'hatcheck_roles',
    names.map((name) => ({ name })),
  );
  await insertAll(
    db,
    'hatcheck_user_roles',
    each(({ roles }, user_id) => roles.map((role) => ({ user_id, role }))),
  );
  await insertAll(
    db,
    'hatcheck_recovery_codes',
    each(({ codeTags }, user_id) => codeTags.map((tag) => ({ user_id, tag }))),
  );
  await insertAll(
    db,
    'hatcheck_authenticators',
    each(({ sealedKey }, user_id) => (sealedKey ? [{ user_id, sealed_key: sealedKey }] : [])),
  );
  const logins = each(({ externalLogins }, user_id) =>
    externalLogins.map((text) => ({ user_id, ...externalLoginOf(text) })),
  );
  return insertAll(db, 'hatcheck_external_logins', logins);
}

export async function insertUsers(db: Db, importId: string, users: readonly Incoming[], now: number): Promise<void> {
  const rows = users.map(
    ({ id, snapshot, passwordHash }): UserRow => ({
      id,
      name: snapshot.name,
      email: snapshot.email,
      email_confirmed: snapshot.email_confirmed,
      password_hash: passwordHash,
      stamp: randomId(),
      disabled: snapshot.disabled,
      claims: JSON.stringify(snapshot.claims),
      origin: 'imported',
      two_factor: snapshot.two_factor,
      mail_codes: null,
      locked_until: snapshot.locked_until,
      aspnet_stamp: snapshot.aspnet_stamp,
      retired_stamps: null,
      import_id: importId,
      imported_as: JSON.stringify(snapshot),
      changed_here: null,
      may_be_squatter: 0,
      version: 1,
      created_at: now,
    }),
  );
  const logins = users.flatMap(({ id, snapshot: { name, email }, addressSignsIn }) => {
    const held = new Set((email && addressSignsIn ? [name, email] : [name]).map(normalizeLogin));
    return [...held].map((login) => ({ login, user_id: id }));
  });
  const wasFree =
    (await insertAll(db, 'hatcheck_users', rows)) &&
    (await insertAll(db, 'hatcheck_logins', logins)) &&
    (await insertHoldings(db, users));
  if (wasFree) return;
  const message =
    'Somebody took one of the names or addresses just now. Nothing was imported. Run it again to see which.';
  throw new HatcheckError('already_exists', message);
}
