import type { Transaction } from '../store/store.js';
import type { Db, UserRow } from '../store/tables.js';

export const factorNames = ['authenticator', 'mail', 'passkey'] as const;
export type Factor = (typeof factorNames)[number];

/** Counts wrong codes. A right password does not reset them, or the holder of one could guess for ever. */
export const codeLimitKeys = (userId: string): [string, string] => [`codes ${userId}`, `codes a day ${userId}`];

/** The cutoff before which a remembered browser counts no more, since a factor that vouched for it may be gone. */
export const rememberedKey = (userId: string): string => `remembered:${userId}`;

export async function passkeyCount(db: Db, userId: string): Promise<number> {
  return (await db.selectFrom('hatcheck_passkeys').select('id').where('user_id', '=', userId).execute()).length;
}

/** The second factors that an account has, whether or not two-factor is on. */
export async function factorsOf(db: Db, row: UserRow): Promise<Factor[]> {
  const authenticator = await db
    .selectFrom('hatcheck_authenticators')
    .select('user_id')
    .where('user_id', '=', row.id)
    .executeTakeFirst();
  // ASP.NET sends a code to a user who has two-factor on and no authenticator, so an import has no flag for it.
  const byMail = row.mail_codes ?? (row.origin === 'imported' && row.two_factor === 1 && !authenticator);
  const has: Record<Factor, unknown> = {
    authenticator,
    mail: byMail && row.email !== null && row.email_confirmed,
    passkey: await passkeyCount(db, row.id),
  };
  return factorNames.filter((factor) => has[factor]);
}

/** Turns two-factor off. Passkeys are a way in by themselves, so they go only if asked. */
export async function clearSecondFactors(
  { db }: Transaction,
  userId: string,
  { passkeys }: { passkeys: boolean },
): Promise<void> {
  await db.updateTable('hatcheck_users').set({ two_factor: 0, mail_codes: null }).where('id', '=', userId).execute();
  await db.deleteFrom('hatcheck_authenticators').where('user_id', '=', userId).execute();
  await db.deleteFrom('hatcheck_recovery_codes').where('user_id', '=', userId).execute();
  if (passkeys) await db.deleteFrom('hatcheck_passkeys').where('user_id', '=', userId).execute();
}
