import type { Audit, Origin } from '../audit/audit.js';
import type { SignIns } from '../auth/sign-ins/sign-ins.js';
import { deleteExpired } from '../store/clean-up.js';
import type { Store } from '../store/store.js';
import type { AccessTokenPayload } from './access-tokens.js';

/** Longer than any clock tolerance. */
const KEEP_AFTER_EXPIRY_MS = 10 * 60_000;

export const tokenTopic = (jti: string): string => `token:${jti}`;

/** A user's token ends with its sign-in. A client's own has none, so that issuing it writes nothing: it is listed. */
export class Revocation {
  constructor(
    private readonly store: Store,
    private readonly audit: Audit,
    private readonly signIns: SignIns,
  ) {
    store.addSweep(deleteExpired(store.relaxed, { table: 'hatcheck_revoked_tokens', key: 'id', time: 'expires_at' }));
  }

  async revoke(token: AccessTokenPayload, reason: string, origin: Origin): Promise<void> {
    // An exchanged token only borrows its sign-in, which may be another client's.
    if (token.auth_time !== undefined && !token.act) return this.signIns.end(token.sid, reason, origin);
    await this.store.transaction(async (tx) => {
      const { numInsertedOrUpdatedRows } = await tx.db
        .insertInto('hatcheck_revoked_tokens')
        .values({ id: token.jti, expires_at: token.exp * 1000 + KEEP_AFTER_EXPIRY_MS })
        .onConflict((conflict) => conflict.doNothing())
        .executeTakeFirstOrThrow();
      tx.publish(tokenTopic(token.jti));
      const event = { type: 'token.revoked', clientId: token.client_id, ...origin, detail: { reason } };
      if (numInsertedOrUpdatedRows) await this.audit.record(tx, event);
    });
  }

  async isListed(jti: string): Promise<boolean> {
    const select = this.store.db.selectFrom('hatcheck_revoked_tokens').select('id').where('id', '=', jti);
    return (await select.executeTakeFirst()) !== undefined;
  }
}
