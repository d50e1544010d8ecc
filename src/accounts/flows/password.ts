import { z } from 'zod';
import { hashPassword } from '../../auth/passwords/hasher.js';
import { accountLockKey } from '../../auth/passwords/source.js';
import { HOUR_SECONDS } from '../../base/clock.js';
import { HatcheckError } from '../../base/errors.js';
import { parseInput } from '../../base/validate.js';
import type { Visit } from '../../request/visit.js';
import type { Db, UserRow } from '../../store/tables.js';
import { clearSecondFactors, passkeyCount } from '../factors.js';
import { Links, linkExpired } from '../links.js';
import { checkNewPassword } from '../rules.js';
import { rowById, rowByLogin } from '../user-rows.js';
import { lookupSchema, tokenSchema } from './address.js';
import type { Afterwards } from './afterwards.js';
import { changeAndCarryOn, type Holder, holderOf, proofSchema, provenHolder } from './holder.js';
import type { FlowParts } from './parts.js';

export const passwordChangeSchema = z.object({
  currentPassword: proofSchema.shape.currentPassword.describe('Needed unless the account has no password'),
  newPassword: z.string(),
});
export const passwordResetSchema = tokenSchema.extend({ newPassword: z.string() });

interface Reset {
  userId: string;
  stamp: string;
  email: string;
}

export function lastWayIn(message: string): HatcheckError {
  return new HatcheckError('last_way_in', message);
}

export class PasswordFlows {
  readonly #links: Links<Reset>;

  constructor(
    private readonly parts: FlowParts,
    private readonly afterwards: Afterwards,
  ) {
    this.#links = new Links(parts.store, 'password reset', HOUR_SECONDS);
  }

  /** Changes the password, or sets one. It ends every sign-in of the user but the one that asks. */
  async change(visit: Visit, input: unknown): Promise<void> {
    const { row } = await holderOf(this.parts, visit);
    const { currentPassword, newPassword } = parseInput(passwordChangeSchema, input);
    if (row.password_hash !== null && currentPassword === undefined) {
      throw new HatcheckError('invalid_input', 'currentPassword is required.', {
        fields: { currentPassword: ['is required'] },
      });
    }
    await checkNewPassword(newPassword, [row.email, row.name], 'newPassword');
    await this.set(visit, await provenHolder(this.parts, visit, input), newPassword);
  }

  /** For a holder whom the caller has checked, and a password that has passed the rules. */
  async set(visit: Visit, holder: Holder, password: string): Promise<void> {
    const hash = await hashPassword(password);
    const how = { keptSignIn: holder.user.signInId, address: visit.address };
    await changeAndCarryOn(this.parts, visit, holder, undefined, (tx, { id }) =>
      this.parts.users.replacePassword(tx, id, hash, how),
    );
  }

  async remove(visit: Visit, input: unknown): Promise<void> {
    const holder = await provenHolder(this.parts, visit, input);
    const how = { keptSignIn: holder.user.signInId, address: visit.address };
    await changeAndCarryOn(this.parts, visit, holder, undefined, async (tx, { id }) => {
      if ((await passkeyCount(tx.db, id)) === 0)
        throw lastWayIn('The password is the only way in. Add a passkey first.');
      return this.parts.users.replacePassword(tx, id, null, how);
    });
  }

  /** The answer and its time are the same whether or not there is such an account. */
  async forgot(visit: Visit, input: unknown): Promise<void> {
    const { store, mailer, audit } = this.parts;
    const { email: login } = parseInput(lookupSchema, input);
    await mailer.limit(visit, 'reset', login);
    const { address } = visit;
    this.afterwards.run(async () => {
      const row = await rowByLogin(store.db, login);
      if (!row?.email || row.disabled) return;
      const { id: userId, stamp, email } = row;
      await store.transaction(async (tx) => {
        const token = await this.#links.create(tx, userId, { userId, stamp, email });
        await mailer.send(tx, visit, {
          kind: 'reset',
          to: email,
          path: `/account/reset?token=${token}`,
          seconds: HOUR_SECONDS,
        });
        await audit.record(tx, { type: 'user.reset_requested', userId, address });
      });
    });
  }

  /** The account that a link is for. It spends nothing. */
  async peek(token: string): Promise<UserRow> {
    return accountOf(this.parts.store.db, await this.#links.find(token));
  }

  /** It ends every sign-in and begins none, so a second factor is still asked for. */
  async reset(visit: Visit, input: unknown): Promise<void> {
    const { store, users, counters, mailer } = this.parts;
    const { token, newPassword } = parseInput(passwordResetSchema, input);
    const { id, email, name } = await this.peek(token);
    await checkNewPassword(newPassword, [email, name], 'newPassword');
    const hash = await hashPassword(newPassword);
    const origin = { address: visit.address };
    await store.transaction(async (tx) => {
      const row = await accountOf(tx.db, await this.#links.spend(tx, token));
      if (!(await users.replacePassword(tx, id, hash, { ifStamp: row.stamp, ...origin }))) throw linkExpired();
      await mailer.send(tx, visit, { kind: 'securityChanged', to: row.email as string });
      if (row.email_confirmed) return;
      // Whoever registered this address never showed that it was theirs, so they must keep no way in.
      if (row.origin === 'registered') await clearSecondFactors(tx, id, { passkeys: true });
      await users.editWithin(tx, id, () => ({ emailConfirmed: true }), origin);
    });
    await counters.reset(accountLockKey(id));
  }
}

/** A link dies with the password or the address under which it was asked for. */
async function accountOf(db: Db, reset: Reset | undefined): Promise<UserRow> {
  const row = reset && (await rowById(db, reset.userId));
  if (!row || row.stamp !== reset?.stamp || row.email !== reset.email) throw linkExpired();
  return row;
}
