import { z } from 'zod';
import { normalizeLogin } from '../auth/passwords/source.js';
import { HatcheckError } from '../base/errors.js';
import { line } from '../base/validate.js';

export const MIN_PASSWORD_LENGTH = 8;
export const MAX_PASSWORD_LENGTH = 256;
const MAX_LOGIN_LENGTH = 254;

// Wide enough for addresses in any script; narrow enough that an address is never markup or a second recipient.
const ATOM = String.raw`[^\s@<>()[\],;:\\".]+`;
const EMAIL = new RegExp(`^${ATOM}(\\.${ATOM})*@${ATOM}(\\.${ATOM})+$`, 'u');

export const nameSchema = z
  .string()
  .trim()
  .pipe(line(MAX_LOGIN_LENGTH))
  .refine((name) => !/\p{Default_Ignorable_Code_Point}/u.test(name), 'must not hold invisible characters')
  .refine((name) => name.length > MAX_LOGIN_LENGTH || normalizeLogin(name).length <= MAX_LOGIN_LENGTH, 'is too long');

export const emailSchema = nameSchema.pipe(z.string().regex(EMAIL, 'must be an address like name@example.com'));

let commonPasswords: Promise<Set<string>> | undefined;

async function loadCommonPasswords(): Promise<Set<string>> {
  const { dictionary } = await import('@zxcvbn-ts/language-common');
  return new Set(dictionary['passwords-common'].filter((password) => password.length >= MIN_PASSWORD_LENGTH));
}

export async function passwordFault(
  password: string,
  logins: readonly (string | null | undefined)[],
): Promise<string | undefined> {
  const { length } = [...password.normalize('NFC')];
  if (length < MIN_PASSWORD_LENGTH) return `must be at least ${MIN_PASSWORD_LENGTH} characters`;
  if (length > MAX_PASSWORD_LENGTH) return `must be at most ${MAX_PASSWORD_LENGTH} characters`;
  if (/\p{Cs}/u.test(password)) return 'must be well-formed Unicode';
  const folded = normalizeLogin(password);
  if (logins.some((login) => login && normalizeLogin(login) === folded)) return 'must not be the address or user name';
  commonPasswords ??= loadCommonPasswords();
  return new Set(folded).size <= 1 || (await commonPasswords).has(folded) ? 'is too common' : undefined;
}

/** Length and a blocklist, with no rules of composition (NIST SP 800-63B). `field` names it in the error. */
export async function checkNewPassword(
  password: string,
  logins: readonly (string | null | undefined)[],
  field = 'password',
): Promise<void> {
  const fault = await passwordFault(password, logins);
  if (fault) throw new HatcheckError('invalid_password', `${field} ${fault}.`, { fields: { [field]: [fault] } });
}
