import { sql } from 'kysely';
import type { Audit, Origin } from '../../audit/audit.js';
import { DAY_SECONDS } from '../../base/clock.js';
import { deleteExpired } from '../../store/clean-up.js';
import type { Store } from '../../store/store.js';
import type { Db, TicketRow } from '../../store/tables.js';
import type { Reading } from './kind.js';

/** ASP.NET can go on renewing a ticket that is refused here, so its row outlasts it by far. */
const RENEWABLE_MS = 400 * DAY_SECONDS * 1000;
const SKEW_MS = 10 * 60_000;

export const ticketTopic = (family: string): string => `ticket:${family}`;

type Known = Pick<Reading, 'id' | 'idSurvivesRenewal' | 'expiresAt'>;

/**
 * What Hatcheck knows of tickets, which carry no state of their own: those that it issued, renewed, exchanged or signed
 * out. A family is a ticket and its renewals.
 */
export class TicketLedger {
  constructor(
    private readonly store: Store,
    private readonly audit: Audit,
  ) {
    store.addSweep(deleteExpired(store.relaxed, { table: 'hatcheck_tickets', key: 'id', time: 'expires_at' }));
  }

  find(id: string, db: Db = this.store.db): Promise<TicketRow | undefined> {
    return db.selectFrom('hatcheck_tickets').selectAll().where('id', '=', id).executeTakeFirst();
  }

  /** From now on the ticket counts only while that sign-in lives. False if it was signed out meanwhile. */
  async bind(ticket: Known, signInId: string): Promise<boolean> {
    return this.store.transaction(async (tx) => {
      const row = await this.#locked(tx, ticket);
      const { db } = tx;
      // A refresh token that is used in parallel begins several sign-ins, each with a row in its family.
      if (row.sign_in_id)
        await db
          .insertInto('hatcheck_tickets')
          .values({ ...row, id: signInId, sign_in_id: signInId })
          .execute();
      else
        await db
          .updateTable('hatcheck_tickets')
          .set({ sign_in_id: signInId })
          .where('family', '=', row.family)
          .execute();
      tx.publish(ticketTopic(row.family));
      return row.revoked === 0;
    });
  }

  async signInsOf(ticket: Known): Promise<string[]> {
    const family = (await this.find(ticket.id))?.family ?? ticket.id;
    const rows = await this.store.db
      .selectFrom('hatcheck_tickets')
      .select('sign_in_id')
      .distinct()
      .where('family', '=', family)
      .execute();
    return rows.flatMap((row) => row.sign_in_id ?? []);
  }

  /** For a sign-in that goes on under a new cookie: its old tickets may be stolen too. */
  async revokeBoundTo(signInId: string): Promise<void> {
    await this.store.transaction(async (tx) => {
      const update = tx.db.updateTable('hatcheck_tickets').set({ revoked: 1 }).where('sign_in_id', '=', signInId);
      const rows = await update.where('revoked', '=', 0).returning('family').execute();
      tx.publish(...rows.map(({ family }) => ticketTopic(family)));
    });
  }

  async revoke(ticket: Known, event: { userId: string | undefined; scheme: string } & Origin): Promise<void> {
    const { scheme, ...who } = event;
    await this.#change(ticket, { revoked: 1 }, { type: 'ticket.revoked', ...who, detail: { scheme } });
  }

  /** Gives when the ticket was first presented for an exchange, and whether that is now. */
  claimExchange(ticket: Known): Promise<{ isFirst: boolean; row: TicketRow }> {
    return this.store.transaction(async (tx) => {
      const row = await this.#locked(tx, ticket);
      if (row.exchanged_at !== null) return { isFirst: false, row };
      await tx.db
        .updateTable('hatcheck_tickets')
        .set({ exchanged_at: this.store.clock.now() })
        .where('family', '=', row.family)
        .execute();
      return { isFirst: true, row };
    });
  }

  /** For an exchange that failed, so that it can be tried again. */
  async releaseExchange(ticket: Known): Promise<void> {
    await this.#change(ticket, { exchanged_at: null });
  }

  /** Puts a renewal that has an id of its own into the family of the ticket that it replaces. */
  async addRenewal(old: Known, renewal: Known): Promise<void> {
    await this.store.transaction(async (tx) => {
      const row = await this.#locked(tx, old);
      const insert = tx.db
        .insertInto('hatcheck_tickets')
        .values({ ...row, id: renewal.id, expires_at: keptUntil(renewal) });
      await insert.onConflict((conflict) => conflict.doNothing()).execute();
    });
  }

  #change(ticket: Known, changes: Partial<TicketRow>, event?: Parameters<Audit['record']>[1]): Promise<void> {
    return this.store.transaction(async (tx) => {
      const { family } = await this.#locked(tx, ticket);
      await tx.db.updateTable('hatcheck_tickets').set(changes).where('family', '=', family).execute();
      if (event) await this.audit.record(tx, event);
      tx.publish(ticketTopic(family));
    });
  }

  /** The ticket's row, made if need be. Changes to one family go one at a time, so that no renewal misses a sign-out. */
  async #locked(tx: { db: Db; lock(name: string): Promise<void> }, ticket: Known): Promise<TicketRow> {
    await tx.lock(ticketTopic((await this.find(ticket.id, tx.db))?.family ?? ticket.id));
    const expires_at = keptUntil(ticket);
    const later = sql<number>`case when hatcheck_tickets.expires_at > ${expires_at} then hatcheck_tickets.expires_at else ${expires_at} end`;
    return tx.db
      .insertInto('hatcheck_tickets')
      .values({ id: ticket.id, family: ticket.id, sign_in_id: null, revoked: 0, exchanged_at: null, expires_at })
      .onConflict((conflict) => conflict.column('id').doUpdateSet({ expires_at: later }))
      .returningAll()
      .executeTakeFirstOrThrow();
  }
}

function keptUntil({ expiresAt, idSurvivesRenewal }: Known): number {
  return expiresAt === undefined ? Number.MAX_SAFE_INTEGER : expiresAt + (idSurvivesRenewal ? RENEWABLE_MS : SKEW_MS);
}
