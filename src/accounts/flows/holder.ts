import { z } from 'zod';
import { typedPasswordSchema } from '../../auth/passwords/gate.js';
import { type Principal, profileOf } from '../../auth/principal.js';
import { HatcheckError, hasCode } from '../../base/errors.js';
import { parseInput } from '../../base/validate.js';
import { useCookie } from '../../request/sign-in.js';
import type { Visit } from '../../request/visit.js';
import type { Transaction } from '../../store/store.js';
import type { UserRow } from '../../store/tables.js';
import { rowById } from '../user-rows.js';
import type { FlowParts } from './parts.js';

export const RECENT_SECONDS = 600;

/** What a sensitive change takes beside its own fields. */
export const proofSchema = z.object({
  currentPassword: typedPasswordSchema
    .optional()
    .describe('Needed with a token, or when the sign-in is over ten minutes old'),
});

/** The signed-in caller, and their account as it was when they were checked. */
export interface Holder {
  user: Principal;
  row: UserRow;
}

export function wrongCurrentPassword(): HatcheckError {
  return new HatcheckError('wrong_password', 'currentPassword is wrong.', {
    fields: { currentPassword: ['is wrong'] },
  });
}

/** For a request whose user has been identified. */
export async function holderOf({ store }: FlowParts, visit: Visit): Promise<Holder> {
  const { user, services, authentication } = visit;
  const scheme = services.schemes.all.find(({ name }) => name === user?.scheme);
  const row = user && scheme && authentication.known(scheme)?.isAccount ? await rowById(store.db, user.id) : undefined;
  if (!user || !row || row.disabled) throw new HatcheckError('forbidden', 'Only the holder of an account can do this.');
  if (user.clientId !== null) {
    const signIn = store.db.selectFrom('hatcheck_sign_ins').select('third_party').where('id', '=', user.signInId);
    if ((await signIn.executeTakeFirst())?.third_party)
      throw new HatcheckError('forbidden', "An app that has the user's consent cannot manage their account.");
  }
  return { user, row };
}

/** A token's sign-in is never recent enough: its client, and not the user, may be the one asking. */
export function isRecent({ user }: Holder, visit: Visit): boolean {
  return user.clientId === null && visit.startedAt - (user.authenticatedAt ?? 0) <= RECENT_SECONDS * 1000;
}

/** Counts towards the lockout like any other attempt. */
export async function isPasswordOf(parts: FlowParts, visit: Visit, row: UserRow, password: string): Promise<boolean> {
  try {
    const attempt = { login: row.name, password, address: visit.address, via: 'confirmation' };
    const { subject } = await parts.passwords.verifyPassword(attempt);
    return subject.profile.id === row.id && subject.stamp === row.stamp;
  } catch (error) {
    if (hasCode(error, 'invalid_credentials')) return false;
    throw error;
  }
}

/** The holder, if they have just signed in or give their password. A stolen cookie or token alone does not pass. */
export async function provenHolder(parts: FlowParts, visit: Visit, input: unknown): Promise<Holder> {
  const holder = await holderOf(parts, visit);
  const { currentPassword: password } = parseInput(proofSchema, input);
  if (password === undefined) {
    if (isRecent(holder, visit)) return holder;
    throw new HatcheckError('sign_in_too_old', 'This needs a recent sign-in, or currentPassword.');
  }
  // Not 401, which a client would take for the end of its sign-in.
  if (!(await isPasswordOf(parts, visit, holder.row, password))) throw wrongCurrentPassword();
  return holder;
}

/**
 * Changes how the holder signs in. `change` gets the account as it is now, under its lock. It fails if their
 * credentials have changed since they were checked, and tells their confirmed address.
 */
export function changeSecurity<T>(
  { store, audit, mailer }: FlowParts,
  visit: Visit,
  { row }: Holder,
  event: string | undefined,
  change: (tx: Transaction, current: UserRow) => Promise<T>,
): Promise<T> {
  return store.transaction(async (tx) => {
    const current = await tx.db
      .updateTable('hatcheck_users')
      .set((eb) => ({ version: eb('version', '+', 1) }))
      .where('id', '=', row.id)
      .where('stamp', '=', row.stamp)
      .returningAll()
      .executeTakeFirst();
    if (!current) throw wrongCurrentPassword();
    const result = await change(tx, current);
    if (event) await audit.record(tx, { type: event, userId: row.id, address: visit.address });
    if (current.email && current.email_confirmed)
      await mailer.send(tx, visit, { kind: 'securityChanged', to: current.email });
    return result;
  });
}

/** Like `changeSecurity`, for a `change` that gives the account a new stamp. The holder's own sign-in goes on. */
export async function changeAndCarryOn(
  parts: FlowParts,
  visit: Visit,
  holder: Holder,
  event: string | undefined,
  change: (tx: Transaction, current: UserRow) => Promise<string | undefined>,
): Promise<void> {
  const { signIns, companion } = visit.services;
  const { signInId } = holder.user;
  const kept = await changeSecurity(parts, visit, holder, event, async (tx, current) => {
    const stamp = await change(tx, current);
    const reissued = stamp && signInId ? await signIns.keep(tx, signInId, stamp) : undefined;
    return reissued && { stamp: stamp ?? null, reissued };
  });
  if (!kept) return;
  const profile = profileOf(holder.user);
  useCookie(visit, { profile, stamp: kept.stamp }, kept.reissued);
  await visit.session.followSignIn();
  await companion?.signedIn(visit, { row: kept.reissued.row, profile });
}
