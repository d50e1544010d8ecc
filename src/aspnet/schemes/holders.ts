import { loginTopic, removalKeys, rowById, rowByLogin, toUser } from '../../accounts/user-rows.js';
import { type Profile, profileOf } from '../../auth/principal.js';
import type { Subject } from '../../auth/sign-ins/subject.js';
import { userTopic } from '../../auth/sign-ins/topics.js';
import type { Db, UserRow } from '../../store/tables.js';
import type { Reading } from './kind.js';

export interface Holder {
  readonly failure?: undefined;
  readonly subject: Subject;
  readonly topics: string[];
}

/** A name alone never leads to an account that registered itself, or anybody could lie in wait under another's name. */
async function accountOf(db: Db, profile: Profile, hasId: boolean): Promise<UserRow | undefined> {
  if (hasId) return (await rowById(db, profile.id)) ?? (await rowById(db, profile.id.toLowerCase()));
  const row = await rowByLogin(db, profile.name);
  // By case alone, as in ASP.NET, where "boss¹" is not "boss1".
  return row?.origin !== 'registered' && row?.name.toLowerCase() === profile.name.toLowerCase() ? row : undefined;
}

/**
 * Whom a ticket that Hatcheck did not issue stands for: their account if they have one, which then gives their roles,
 * and otherwise the user that it describes.
 */
export async function findHolder(db: Db, reading: Reading): Promise<Holder | { failure: string }> {
  const described = await reading.user();
  if ('failure' in described) return described;
  const { profile, hasId } = described;
  const [idKey, nameKey] = removalKeys(profile);
  const row = await accountOf(db, profile, hasId);
  if (!hasId && !row && (await accountOf(db, profile, true)))
    return { failure: "claims: its name is another user's id" };
  const userId = row?.id ?? profile.id;
  const keys = [userTopic(userId), hasId ? idKey : nameKey];
  const marks = await db.selectFrom('hatcheck_cutoffs').selectAll().where('id', 'in', keys).execute();

  if (!row && marks.some(({ id }) => id !== userTopic(userId))) return { failure: 'revoked: the user was removed' };
  if (row?.disabled) return { failure: 'revoked: the account is disabled' };
  // OWIN and Core give whole seconds, so a ticket of the same second counts as earlier.
  if (marks.some(({ at }) => (reading.issuedAt ?? 0) <= at)) {
    return { failure: 'revoked: it is older than a password change or a sign-out everywhere' };
  }
  // ASP.NET gives a ticket a new date when it renews it, but not a new stamp.
  if (
    reading.securityStamp !== undefined &&
    row?.retired_stamps &&
    JSON.parse(row.retired_stamps).includes(reading.securityStamp)
  ) {
    return { failure: "revoked: the account's credentials have changed" };
  }
  const topics = [userTopic(userId), userTopic(userId.toLowerCase()), loginTopic];
  if (!row) return { subject: { profile, stamp: null }, topics };
  const account = profileOf(await toUser(db, row));
  return {
    subject: { profile: { ...account, claims: { ...profile.claims, ...account.claims } }, stamp: row.stamp },
    topics,
  };
}
