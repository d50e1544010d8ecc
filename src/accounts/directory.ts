import { verifyPassword } from '../auth/passwords/hasher.js';
import type { PasswordSource } from '../auth/passwords/source.js';
import { profileOf } from '../auth/principal.js';
import type { AccountLookup, Subject } from '../auth/sign-ins/subject.js';
import type { Db, UserRow } from '../store/tables.js';
import { rowById, rowByLogin, toUser } from './user-rows.js';

async function subjectOf(db: Db, row: UserRow): Promise<Subject> {
  return { profile: profileOf(await toUser(db, row)), stamp: row.stamp };
}

export function accountLookup(db: Db): AccountLookup {
  return async (id) => {
    const row = await rowById(db, id);
    return row && !row.disabled ? subjectOf(db, row) : undefined;
  };
}

export function accountPasswords(db: Db): PasswordSource {
  return async (login) => {
    const row = await rowByLogin(db, login);
    return {
      accountId: row?.id,
      async check(password) {
        const matches = await verifyPassword(row?.password_hash ?? null, password);
        if (!row) return { reason: 'unknown_user' };
        if (!matches) return { reason: row.password_hash === null ? 'no_password' : 'wrong_password' };
        return row.disabled ? { reason: 'disabled' } : subjectOf(db, row);
      },
    };
  };
}
