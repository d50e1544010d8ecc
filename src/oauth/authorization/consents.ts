import type { Audit, Origin } from '../../audit/audit.js';
import type { SignIns } from '../../auth/sign-ins/sign-ins.js';
import type { Store, Transaction } from '../../store/store.js';
import type { Db, SignInRow } from '../../store/tables.js';

type Holder = Pick<SignInRow, 'application' | 'user_id' | 'user_stamp'>;

/** An account and an app's own user may have the same id. */
export function holderKey({ application, user_id, user_stamp }: Holder): string {
  return JSON.stringify([application, user_id, user_stamp !== null]);
}

export interface Consent {
  clientId: string;
  scopes: string[];
  resources: string[];
}

type Terms = Omit<Consent, 'clientId'>;

/** What each user has allowed each client. */
export class Consents {
  constructor(
    private readonly store: Store,
    private readonly audit: Audit,
    private readonly signIns: SignIns,
  ) {}

  async list(holder: Holder): Promise<Consent[]> {
    const rows = await this.#of(this.store.db, holder).orderBy('client_id').execute();
    return rows.map((row) => ({ clientId: row.client_id, ...JSON.parse(row.terms) }));
  }

  async covers(db: Db, holder: Holder, asked: Consent): Promise<boolean> {
    const allowed = await this.#terms(db, holder, asked.clientId);
    const isWithin = (kind: keyof Terms): boolean => asked[kind].every((each) => allowed?.[kind].includes(each));
    return allowed !== undefined && isWithin('scopes') && isWithin('resources');
  }

  /** Adds to what was allowed before. */
  async give(tx: Transaction, holder: Holder, { clientId, ...given }: Consent, origin: Origin): Promise<void> {
    const before = await this.#terms(tx.db, holder, clientId);
    const joined = (kind: keyof Terms): string[] => [...new Set([...(before?.[kind] ?? []), ...given[kind]])];
    const all = { terms: JSON.stringify({ scopes: joined('scopes'), resources: joined('resources') }) };
    const account_id = holder.user_stamp === null ? null : holder.user_id;
    await tx.db
      .insertInto('hatcheck_consents')
      .values({ holder: holderKey(holder), client_id: clientId, account_id, ...all })
      .onConflict((conflict) => conflict.columns(['holder', 'client_id']).doUpdateSet(all))
      .execute();
    const who = { userId: holder.user_id, clientId, ...origin };
    await this.audit.record(tx, { type: 'consent.given', ...who, detail: given });
  }

  /** Ends the client's tokens too, and the codes that it has not used yet. */
  withdraw(holder: Holder, clientId: string, origin: Origin): Promise<void> {
    return this.store.transaction(async (tx) => {
      await this.lock(tx, holder);
      const key = holderKey(holder);
      const remove = tx.db.deleteFrom('hatcheck_consents').where('holder', '=', key).where('client_id', '=', clientId);
      if (!(await remove.executeTakeFirstOrThrow()).numDeletedRows) return;
      for (const table of ['hatcheck_codes', 'hatcheck_devices'] as const)
        await tx.db.deleteFrom(table).where('holder', '=', key).where('client_id', '=', clientId).execute();
      const granted = await tx.db
        .selectFrom('hatcheck_sign_ins')
        .select(['id', 'application', 'user_id', 'user_stamp'])
        .where('user_id', '=', holder.user_id)
        .where('client_id', '=', clientId)
        .execute();
      for (const row of granted) {
        if (holderKey(row) === key) await this.signIns.endWithin(tx, row.id, 'consent_withdrawn', origin);
      }
      await this.audit.record(tx, { type: 'consent.withdrawn', userId: holder.user_id, clientId, ...origin });
    });
  }

  /** Taken before a consent is relied on, so that nothing is granted on one that is being withdrawn. */
  lock(tx: Transaction, holder: Holder): Promise<void> {
    return tx.lock(`consent ${holderKey(holder)}`);
  }

  async #terms(db: Db, holder: Holder, clientId: string): Promise<Terms | undefined> {
    const row = await this.#of(db, holder).where('client_id', '=', clientId).executeTakeFirst();
    return row && JSON.parse(row.terms);
  }

  #of(db: Db, holder: Holder) {
    return db.selectFrom('hatcheck_consents').select(['client_id', 'terms']).where('holder', '=', holderKey(holder));
  }
}
