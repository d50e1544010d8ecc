import { z } from 'zod';
import { normalizeLogin } from '../../auth/passwords/source.js';
import { DAY_SECONDS } from '../../base/clock.js';
import { HatcheckError, hasCode } from '../../base/errors.js';
import { line, parseInput } from '../../base/validate.js';
import { networkOf } from '../../http/proxies.js';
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
import { ResetLinks } from './reset-links.js';

export const tokenSchema = z.object({ token: line(100) });
export const lookupSchema = z.object({
  email: z.string().trim().pipe(line(256)).describe('An address or a user name'),
});
export const addressChangeSchema = proofSchema.extend({ email: emailSchema });

/** A registration is no account until its link is used, so nobody can hold another's address. */
type Registration = { kind: 'registration'; email: string; draft: DraftUser; network: string };

type Pending =
  Registration | { kind: 'confirmation' | 'change'; email: string; userId: string; stamp: string; from: string | null };

export type Confirmed = Pick<Pending, 'kind' | 'email'>;

/** Proving that an address is one's own: for a registration, for the present address, or for a new one. */
export class AddressFlows {
  readonly #links: Links<Pending>;
  readonly #resets: ResetLinks;

  constructor(
    private readonly parts: FlowParts,
    private readonly afterwards: Afterwards,
  ) {
    this.#links = new Links(parts.store, 'address', 3 * DAY_SECONDS);
    this.#resets = new ResetLinks(parts);
  }

  async beginRegistration(visit: Visit, draft: DraftUser): Promise<void> {
    const email = draft.row.email as string;
    await this.parts.mailer.limit(visit, 'address', email);
    await this.#invite(visit, { kind: 'registration', email, draft, network: networkOf(visit.address) });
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
      const [waiting] = row ? [] : await this.#registrationsOf(email);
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
        const isInDoubt = await this.#isPasswordInDoubt(tx.db, visit, token);
        const pending = await this.#links.spend(tx, token);
        if (!pending || !(await this.#stillHolds(tx.db, pending))) throw linkExpired();
        if (pending.kind === 'registration') await this.#open(tx, visit, pending, isInDoubt);
        else await this.#apply(tx, visit, pending);
        return { kind: pending.kind, email: pending.email };
      });
    } catch (error) {
      throw hasCode(error, 'already_exists', 'not_found') ? linkExpired() : error;
    }
  }

  /** The newest first. A user's id is a subject too, and anybody can type one. */
  async #registrationsOf(email: string, db?: Db): Promise<Registration[]> {
    return (await this.#links.findAllOf(normalizeLogin(email), db)).filter((each) => each.kind === 'registration');
  }

  /** The mails of rival registrations look alike, so the owner of the address may have opened a stranger's. */
  async #isPasswordInDoubt(db: Db, visit: Visit, token: string): Promise<boolean> {
    const pending = await this.#links.find(token, db);
    if (pending?.kind !== 'registration' || pending.network === networkOf(visit.address)) return false;
    return (await this.#registrationsOf(pending.email, db)).some(({ network }) => network !== pending.network);
  }

  async #open(tx: Transaction, visit: Visit, { draft, email }: Registration, isInDoubt: boolean): Promise<void> {
    const { users, store } = this.parts;
    const password_hash = isInDoubt ? null : draft.row.password_hash;
    const row = { ...draft.row, password_hash, email_confirmed: 1, created_at: store.clock.now() };
    await users.insert(tx, { row, roles: [] }, { address: visit.address });
    if (isInDoubt) await this.#resets.send(tx, visit, { userId: row.id, stamp: row.stamp, email });
  }

  async #apply(tx: Transaction, visit: Visit, pending: Exclude<Pending, Registration>): Promise<void> {
    const { users, mailer } = this.parts;
    const origin = { address: visit.address };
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
      // A request for another address takes back the one before, which may have been a slip of the keys.
      // It does so for a taken address too, or the earlier link would tell which addresses are.
      if (userId && pending.kind === 'change') await this.#links.dropAllOf(tx, userId);
      const holder = pending.kind === 'confirmation' ? undefined : await rowByLogin(tx.db, pending.email);
      if (holder && holder.id !== userId) {
        // To the address as it is stored: another spelling that folds to it may be another's mailbox.
        if (holder.email) await mailer.send(tx, visit, { kind: 'taken', to: holder.email });
        return;
      }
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
