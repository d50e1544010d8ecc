import { sql } from 'kysely';
import { messageOf } from '../../base/errors.js';
import { randomId } from '../../base/secrets.js';
import { FORM_TYPE } from '../../http/body.js';
import type { Store, Transaction } from '../../store/store.js';
import type { SignInRow, Tables } from '../../store/tables.js';
import type { Client } from '../clients/client.js';
import type { ClientDirectory } from '../clients/directory.js';
import type { IdTokens } from './id-tokens.js';

const POLL_MS = 2_000;
const AT_ONCE = 20;
const TIME_LIMIT_MS = 5_000;
/** A process that took a notice has this long before another may take it. */
const LEASE_MS = 60_000;
/** Each wait is twice the last, which makes nearly three hours in all. */
const FIRST_RETRY_MS = 5_000;
const MAX_ATTEMPTS = 12;
const TOKEN_SECONDS = 120;
const EVENT = 'http://schemas.openid.net/event/backchannel-logout';

type Notice = Tables['hatcheck_logout_notices'];

/** The notice waits for the browser's row to be deleted, so no way of ending a sign-in needs to know of it. */
export async function prepareLogoutNotice({ db }: Transaction, browser: SignInRow, client: Client): Promise<void> {
  if (!client.backChannelLogoutUri) return;
  const { id, application, user_id } = browser;
  await db
    .insertInto('hatcheck_logout_notices')
    .values({ sid: id, client_id: client.id, waits_for: id, application, user_id, attempts: 0, due_at: 0 })
    .onConflict((conflict) => conflict.doNothing())
    .execute();
}

/** OpenID Connect Back-Channel Logout: tells clients that a browser sign-in has ended. */
export class BackChannel {
  constructor(
    private readonly store: Store,
    private readonly clients: ClientDirectory,
    private readonly idTokens: IdTokens,
    /** Another application on this database is another issuer, and sends its own. */
    private readonly application: string,
  ) {
    store.background.every(POLL_MS, 'back-channel logout', () => this.send());
  }

  /** Sends what is due. */
  async send(): Promise<void> {
    while (!this.store.background.stopped && (await this.#sendSome()) === AT_ONCE);
  }

  async #sendSome(): Promise<number> {
    const due = await this.store.db
      .selectFrom('hatcheck_logout_notices')
      .selectAll()
      .where('waits_for', 'is', null)
      .where('application', '=', this.application)
      .where('due_at', '<=', this.store.clock.now())
      .orderBy('due_at')
      .limit(AT_ONCE)
      .execute();
    // All are waited for, so that none outlives the store.
    const outcomes = await Promise.allSettled(due.map((notice) => this.#attempt(notice)));
    for (const outcome of outcomes) if (outcome.status === 'rejected') throw outcome.reason;
    return due.length;
  }

  async #attempt(notice: Notice): Promise<void> {
    const { relaxed, clock, log } = this.store;
    const attempts = notice.attempts + 1;
    const isThis = sql<boolean>`sid = ${notice.sid} and client_id = ${notice.client_id}`;
    const update = relaxed.updateTable('hatcheck_logout_notices').where(isThis);
    const lease = update.set({ attempts, due_at: clock.now() + LEASE_MS }).where('attempts', '=', notice.attempts);
    if (!(await lease.executeTakeFirstOrThrow()).numUpdatedRows) return;
    const failure = await this.#deliver(notice);
    if (failure) {
      const fields = { clientId: notice.client_id, attempts, error: failure.reason };
      if (!failure.isFinal && attempts < MAX_ATTEMPTS) {
        log.warn(fields, 'a client could not be told of a sign-out, and will be tried again');
        await update.set({ due_at: clock.now() + FIRST_RETRY_MS * 2 ** notice.attempts }).execute();
        return;
      }
      log.error(fields, 'a client could not be told of a sign-out, and will not be tried again');
    }
    await relaxed.deleteFrom('hatcheck_logout_notices').where(isThis).execute();
  }

  async #deliver({ client_id, user_id, sid }: Notice): Promise<{ reason: string; isFinal?: boolean } | undefined> {
    const client = (await this.clients.find(client_id))?.client;
    if (!client?.backChannelLogoutUri) return undefined;
    const claims = { sub: user_id, sid, jti: randomId(), events: { [EVENT]: {} } };
    const logout_token = await this.idTokens.sign(client, 'logout+jwt', TOKEN_SECONDS, claims);
    try {
      const { ok, status, body } = await fetch(client.backChannelLogoutUri, {
        method: 'POST',
        headers: { 'content-type': FORM_TYPE },
        body: new URLSearchParams({ logout_token }),
        redirect: 'manual',
        signal: AbortSignal.timeout(TIME_LIMIT_MS),
      });
      await body?.cancel().catch(() => {});
      // 400 is how a client says that it has read the token and refuses it (section 2.8).
      return ok ? undefined : { reason: `it answered ${status}`, isFinal: status === 400 };
    } catch (error) {
      return { reason: messageOf((error as Error).cause ?? error) };
    }
  }
}
