import { importedHashFault, membershipHash } from '../../auth/passwords/imported-hashes.js';
import { RowFault } from './report.js';
import type { SourcePassword } from './stage.js';

/** By the length of the base64. The longer hashes are as often keyed as not, so they have no default. */
const USUAL_ALGORITHM = new Map([
  [24, 'MD5'],
  [28, 'SHA1'],
]);

export interface PasswordContext {
  hashAlgorithm: string | undefined;
  notice(kind: string, text: string, once?: boolean): void;
}

function checked(hash: string, advice: string): SourcePassword {
  const fault = importedHashFault(hash);
  if (fault) throw new RowFault(`the password hash ${fault}. ${advice}`);
  return { hash };
}

export function membershipPassword(
  value: string | null,
  format: string,
  salt: string,
  context: PasswordContext,
): SourcePassword {
  if (value === null) return null;
  if (format === '0') return { clear: value };
  if (format === '2') {
    context.notice('encrypted_password', 'the password is encrypted, so the user has none here until one is set');
    return null;
  }
  if (format !== '1') throw new RowFault('PasswordFormat is not 0, 1 or 2');
  const algorithm = context.hashAlgorithm ?? USUAL_ALGORITHM.get(value.length);
  const advice = 'Give --hash-algorithm, as <membership hashAlgorithmType> or else <machineKey validation> names it';
  if (!algorithm) throw new RowFault(`the password hash is not SHA1 or MD5. ${advice}`);
  if (!context.hashAlgorithm) {
    context.notice(
      'assumed_algorithm',
      `hashes are taken for ${algorithm}. If they are HMAC${algorithm}, repeat with --hash-algorithm`,
      true,
    );
  }
  return checked(membershipHash(algorithm, salt, value), advice);
}

export function identityPassword(value: string | null, context: PasswordContext): SourcePassword {
  if (value === null) return null;
  // Apps that moved from SqlMembership to Identity keep its columns as password|format|salt.
  const [, password, format, salt = ''] = /^(.*)\|([012])\|([^|]*)$/s.exec(value) ?? [];
  if (format) return membershipPassword(password || null, format, salt, context);
  return checked(value, 'Export it again, or empty it to import the user with no password');
}
