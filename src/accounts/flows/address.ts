import { z } from 'zod';
import { normalizeLogin } from '../../auth/passwords/source.js';
import { DAY_SECONDS } from '../../base/clock.js';
import { HatcheckError, hasCode } from '../../base/errors.js';
import { line, parseInput } from '../../base/validate.js';
import type { Visit } from '../../request/visit.js';
import type { Transaction } from '../../store/store.js';
import type { Db, UserRow } from '../../store/tables.js';
import { Links, linkExpired } from '../links.js';
import { emailSchema } from '../rules.js';
import { rowById, rowByLogin } from '../user-rows.js';
import type { DraftUser } from '../users.js';
import type { Afterwards } from './afterwards.js';
import { proofSchema, provenHolder } from './holder.js';
import type { FlowParts } from './parts.js';

export const tokenSchema = z.object({ token: line(100) });
export const lookupSchema = z.object({
  email: z.string().trim().pipe(line(256)).describe('An address or a user name'),
});
export const addressChangeSchema = proofSchema.extend({ email: emailSchema });

/** A registration is no account until its link is used, so nobody can hold another's address. */
type Pending =
  | { kind: 'registration'; email: string; draft: DraftUser }
  | { kind: 'confirmation' | 'change'; email: string; userId: string; stamp: string; from: string | null };

export type Confirmed = Pick<Pending, 'kind' | 'email'>;

/** Proving that an address is one's own: for a registration, for the present address, or for a new one. */
export class AddressFlows {
  readonly #links: Links<Pending>;

  constructor(
    private readonly parts: FlowParts,
    private readonly afterwards: Afterwards,
  ) {
    this.#links = new Links(parts.store, 'address', 3 * DAY_SECONDS);
  }

  async beginRegistration(visit: Visit, draft: DraftUser): Promise<void> {
    const email = draft.row.email as string;
    await this.parts.mailer.limit(visit, 'address', email);
    await this.#invite(visit, { kind: 'registration', email, draft });
  }

  /** The answer is the same whether or not the new address is taken. */
  async requestChange(visit: Visit, input: unknown): Promise<void> {
    const { email } = parseInput(addressChangeSchema, input);
    const { row } = await provenHolder(this.parts, visit, input);
    await this.parts.mailer.limit(visit, 'address', email);
    await this.#invite(visit, pendingFor(row, email));
  }

  /** Sends a new link to an account's unconfirmed address, or for a registration that is waiting. */
  async resend(visit: Visit, input: unknown): Promise<void> {
    const { email } = parseInput(lookupSchema, input);
    await this.parts.mailer.limit(visit, 'address', email);
    this.afterwards.run(async () => {
      const row = await rowByLogin(this.parts.store.db, email);
      const [waiting] = row ? [] : await this.#links.findAllOf(normalizeLogin(email));
      if (waiting) await this.#invite(visit, waiting);
      else if (row?.email && !row.email_confirmed && !row.disabled)
        await this.#invite(visit, pendingFor(row, row.email));
    });
  }

  /** What the link is for. It spends nothing. */
  async peek(token: string): Promise<Confirmed> {
    const pending = await this.#links.find(token);
    if (!pending || !(await this.#stillHolds(this.parts.store.db, pending))) throw linkExpired();
    return { kind: pending.kind, email: pending.email };
  }

  /** It signs nobody in: whoever opens the link may not be who chose the password. */
  async confirm(visit: Visit, input: unknown): Promise<Confirmed> {
    const { token } = parseInput(tokenSchema, input);
    const { store } = this.parts;
    try {
      return await store.transaction(async (tx) => {
        const pending = await this.#links.spend(tx, token);
        if (!pending || !(await this.#stillHolds(tx.db, pending))) throw linkExpired();
        await this.#apply(tx, visit, pending);
        return { kind: pending.kind, email: pending.email };
      });
    } catch (error) {
      throw hasCode(error, 'already_exists', 'not_found') ? linkExpired() : error;
    }
  }

  async #apply(tx: Transaction, visit: Visit, pending: Pending): Promise<void> {
    const { users, mailer, store } = this.parts;
    const origin = { address: visit.address };
    if (pending.kind === 'registration') {
      const row = { ...pending.draft.row, email_confirmed: 1, created_at: store.clock.now() };
      await users.insert(tx, { row, roles: [] }, origin);
      return;
    }
    const before = await rowById(tx.db, pending.userId);
    await users.editWithin(tx, pending.userId, () => ({ email: pending.email, emailConfirmed: true }), origin);
    if (pending.kind === 'change' && before?.email && before.email_confirmed) {
      await mailer.send(tx, visit, { kind: 'addressChanged', to: before.email });
    }
  }

  /** A link dies with the password or the address under which it was asked for. */
  async #stillHolds(db: Db, pending: Pending): Promise<boolean> {
    if (pending.kind === 'registration') {
      if (!this.parts.settings.registration) throw new HatcheckError('registration_closed', 'Registration is closed.');
      return true;
    }
    const row = await rowById(db, pending.userId);
    return row?.stamp === pending.stamp && row.email === pending.from;
  }

  #invite(visit: Visit, pending: Pending): Promise<void> {
    const { store, mailer } = this.parts;
    const userId = pending.kind === 'registration' ? undefined : pending.userId;
    return store.transaction(async (tx) => {
      const holder = pending.kind === 'confirmation' ? undefined : await rowByLogin(tx.db, pending.email);
      if (holder && holder.id !== userId) {
        // To the address as it is stored: another spelling that folds to it may be another's mailbox.
        if (holder.email) await mailer.send(tx, visit, { kind: 'taken', to: holder.email });
        return;
      }
      // A request for another address takes back the one before, which may have been a slip of the keys.
      if (userId && pending.kind === 'change') await this.#links.dropAllOf(tx, userId);
      const token = await this.#links.create(tx, userId ?? normalizeLogin(pending.email), pending);
      const kind = pending.kind === 'registration' ? 'register' : 'confirm';
      await mailer.send(tx, visit, { kind, to: pending.email, path: `/account/confirm?token=${token}` });
    });
  }
}

function pendingFor(row: UserRow, email: string): Pending {
  return {
    kind: email === row.email ? 'confirmation' : 'change',
    email,
    userId: row.id,
    stamp: row.stamp,
    from: row.email,
  };
}
