import { DAY_SECONDS } from '../base/clock.js';
import { digest, randomSecret } from '../base/secrets.js';
import { deleteExpired } from '../store/clean-up.js';
import type { Store } from '../store/store.js';
import type { Db } from '../store/tables.js';

/** No dot, since that is how other software tells a reference token from a JWT. */
export const newReferenceToken = (): string => `hat_${randomSecret()}`;
export const isReferenceToken = (token: string): boolean => /^hat_[\w-]{43}$/.test(token);

export async function storedClaims(db: Db, token: string): Promise<Record<string, unknown> | undefined> {
  const select = db.selectFrom('hatcheck_access_tokens').select('claims').where('hash', '=', digest(token));
  const row = await select.executeTakeFirst();
  return row && JSON.parse(row.claims);
}

/** The claims of access tokens that carry no signature of Hatcheck's alone, by the token's hash. */
export class StoredTokens {
  constructor(private readonly store: Store) {
    // Kept for a day, so that a sign-out with an expired token still ends its sign-in.
    const expiring = { table: 'hatcheck_access_tokens', key: 'hash', time: 'expires_at' } as const;
    store.addSweep(deleteExpired(store.relaxed, { ...expiring, keepMs: DAY_SECONDS * 1000 }));
  }

  async add(token: string, claims: { exp: number }): Promise<void> {
    const row = { hash: digest(token), claims: JSON.stringify(claims), expires_at: claims.exp * 1000 };
    await this.store.transaction((tx) => tx.db.insertInto('hatcheck_access_tokens').values(row).execute());
  }

  find(token: string): Promise<Record<string, unknown> | undefined> {
    return storedClaims(this.store.db, token);
  }
}
