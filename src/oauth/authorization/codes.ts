import { DAY_SECONDS } from '../../base/clock.js';
import { digest, randomSecret } from '../../base/secrets.js';
import { deleteExpired } from '../../store/clean-up.js';
import type { Store, Transaction } from '../../store/store.js';
import type { SignInRow, Tables } from '../../store/tables.js';
import { holderKey } from './consents.js';

const CODE_MS = 60_000;

/** What a user approved in a browser. */
export interface Approval {
  browserId: string;
  /** Of the account at that time, so that a password change kills what has not been used yet. */
  stamp: string | null;
  scopes: string[];
  /** If there are none, the token request may name any that the client is given. */
  resources: string[];
}

export interface CodeTerms extends Approval {
  redirectUri: string;
  /** Whether the request named it. If so, the token request must too. */
  namedRedirect: boolean;
  challenge: string | undefined;
  nonce: string | undefined;
}

export type StoredCode = Tables['hatcheck_codes'];

export class Codes {
  constructor(private readonly store: Store) {
    // Kept for a day, so that a late second use still ends what the first one got.
    const expiring = { table: 'hatcheck_codes', key: 'hash', time: 'expires_at', keepMs: DAY_SECONDS * 1000 } as const;
    store.addSweep(deleteExpired(store.relaxed, expiring));
  }

  async issue(tx: Transaction, browser: SignInRow, clientId: string, terms: CodeTerms): Promise<string> {
    const code = randomSecret();
    const row = { hash: digest(code), client_id: clientId, holder: holderKey(browser), terms: JSON.stringify(terms) };
    const expires_at = this.store.clock.now() + CODE_MS;
    await tx.db
      .insertInto('hatcheck_codes')
      .values({ ...row, sign_in_id: null, expires_at })
      .execute();
    return code;
  }

  find(code: string): Promise<StoredCode | undefined> {
    return this.store.db.selectFrom('hatcheck_codes').selectAll().where('hash', '=', digest(code)).executeTakeFirst();
  }

  /** Of parallel uses on any number of machines, one gets `true`. */
  async spend({ db }: Transaction, { hash }: StoredCode, signInId: string): Promise<boolean> {
    const unused = db.updateTable('hatcheck_codes').where('hash', '=', hash).where('sign_in_id', 'is', null);
    return (await unused.set({ sign_in_id: signInId }).executeTakeFirstOrThrow()).numUpdatedRows > 0;
  }
}
