import { z } from 'zod';
import { HatcheckError } from '../../base/errors.js';
import { line, parseOptions } from '../../base/validate.js';
import { type Profile, type UserDescription, userDescriptionSchema } from '../principal.js';

/** Whom to sign in: one of Hatcheck's accounts by its id, or a user that the app describes. */
export type SignInUser = { accountId: string } | UserDescription;

/** Somebody whose credentials were accepted. */
export interface Subject {
  profile: Profile;
  /**
   * The account's stamp, read together with the credential that was checked; null for an app's own user. A sign-in
   * counts only while the stamp is current, so one that races a password change or a removal is dead on arrival.
   */
  stamp: string | null;
}

/** Gives an account that may sign in. */
export type AccountLookup = (id: string) => Promise<Subject | undefined>;

const accountReference = z.strictObject({ accountId: line(256) });

export async function resolveSubject(user: SignInUser, findAccount: AccountLookup): Promise<Subject> {
  if (typeof user !== 'object' || user === null || !('accountId' in user)) {
    return { profile: parseOptions(userDescriptionSchema, user, 'user'), stamp: null };
  }
  const subject = await findAccount(parseOptions(accountReference, user, 'user').accountId);
  if (!subject) throw new HatcheckError('not_found', 'No enabled account has that id.');
  return subject;
}
