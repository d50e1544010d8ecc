import { createHash, createHmac, pbkdf2, timingSafeEqual } from 'node:crypto';
import { promisify } from 'node:util';
import { hashPassword, whenThreadIsFree } from './hasher.js';

/** Iterations times output blocks: twenty times what ASP.NET Core asks for. */
const MAX_PBKDF2_ROUNDS = 2_000_000;
const MAX_BCRYPT_COST = 14;
const MAX_HASH_LENGTH = 512;
/** Up to these, a check takes less time than one of Argon2id. */
const CHEAP_PBKDF2_ROUNDS = 20_000;
const CHEAP_BCRYPT_COST = 7;

const DIGEST_BYTES = { MD5: 16, SHA1: 20, SHA256: 32, SHA384: 48, SHA512: 64 } as const;
type Digest = keyof typeof DIGEST_BYTES;

const V3_DIGESTS: readonly Digest[] = ['SHA1', 'SHA256', 'SHA512'];
const BASE64 = /^(?:[A-Za-z0-9+/]{4})*(?:[A-Za-z0-9+/]{2}==|[A-Za-z0-9+/]{3}=)?$/;
const BCRYPT = /^\$2[aby]\$(\d\d)\$[./A-Za-z0-9]{53}$/;
const MEMBERSHIP = /^\$membership\$(HMAC)?(MD5|SHA1|SHA256|SHA384|SHA512)\$([^$]*)\$([^$]*)$/;

export const membershipAlgorithms = Object.keys(DIGEST_BYTES).flatMap((name) => [name, `HMAC${name}`]);

type Reading = { fault: string } | { fault?: undefined; isCheap: boolean; matches(password: string): Promise<boolean> };

const UNKNOWN = { fault: 'is not a whole Identity V2, Identity V3 or bcrypt hash' };

/** The stored form of a SqlMembershipProvider hash, whose row holds neither its salt nor its algorithm in the hash. */
export function membershipHash(algorithm: string, salt: string, hash: string): string {
  return `$membership$${algorithm}$${salt}$${hash}`;
}

export function isImportedHash(stored: string): boolean {
  return !stored.startsWith('$argon2');
}

function readPbkdf2(digest: Digest, iterations: number, salt: Buffer, subkey: Buffer): Reading {
  if (iterations < 1 || salt.length < 16 || subkey.length < 16) return UNKNOWN;
  const rounds = iterations * Math.ceil(subkey.length / DIGEST_BYTES[digest]);
  if (rounds > MAX_PBKDF2_ROUNDS) return { fault: `needs more than ${MAX_PBKDF2_ROUNDS} rounds of PBKDF2` };
  return {
    isCheap: rounds <= CHEAP_PBKDF2_ROUNDS,
    matches: async (password) =>
      timingSafeEqual(await promisify(pbkdf2)(password, salt, iterations, subkey.length, digest), subkey),
  };
}

function readIdentity(bytes: Buffer): Reading {
  if (bytes[0] === 0 && bytes.length === 49) return readPbkdf2('SHA1', 1000, bytes.subarray(1, 17), bytes.subarray(17));
  const digest = bytes[0] === 1 && bytes.length > 13 ? V3_DIGESTS[bytes.readUInt32BE(1)] : undefined;
  if (!digest) return UNKNOWN;
  const saltEnd = 13 + bytes.readUInt32BE(9);
  return readPbkdf2(digest, bytes.readUInt32BE(5), bytes.subarray(13, saltEnd), bytes.subarray(saltEnd));
}

function readBcrypt(stored: string, cost: number): Reading {
  if (cost < 4) return UNKNOWN;
  if (cost > MAX_BCRYPT_COST) return { fault: `has a bcrypt cost over ${MAX_BCRYPT_COST}` };
  return {
    isCheap: cost <= CHEAP_BCRYPT_COST,
    matches: async (password) => (await import('@node-rs/bcrypt')).verify(password, stored),
  };
}

function readMembership(isKeyed: boolean, digest: Digest, saltText: string, hashText: string): Reading {
  if (saltText === '' || !BASE64.test(saltText)) return { fault: 'has no salt in base64' };
  const salt = Buffer.from(saltText, 'base64');
  const expected = Buffer.from(hashText, 'base64');
  if (!BASE64.test(hashText) || expected.length !== DIGEST_BYTES[digest]) {
    return { fault: `is not a ${isKeyed ? 'HMAC' : ''}${digest} hash` };
  }
  return {
    isCheap: true,
    // One digest of at most 2 KB takes less time than handing it to a thread would.
    async matches(password) {
      const blockBytes = DIGEST_BYTES[digest] > 32 ? 128 : 64;
      const hash = isKeyed ? createHmac(digest, Buffer.alloc(blockBytes, salt)) : createHash(digest).update(salt);
      return timingSafeEqual(hash.update(password, 'utf16le').digest(), expected);
    },
  };
}

function read(stored: string): Reading {
  if (stored.length > MAX_HASH_LENGTH) return { fault: `is over ${MAX_HASH_LENGTH} characters` };
  const cost = BCRYPT.exec(stored)?.[1];
  if (cost) return readBcrypt(stored, Number(cost));
  const [, keyed, digest, salt = '', hash = ''] = MEMBERSHIP.exec(stored) ?? [];
  if (digest) return readMembership(keyed !== undefined, digest as Digest, salt, hash);
  return BASE64.test(stored) ? readIdentity(Buffer.from(stored, 'base64')) : UNKNOWN;
}

/** Why no password could ever be checked against the hash, if that is so. */
export function importedHashFault(stored: string): string | undefined {
  return read(stored).fault;
}

/** Checks the text as it was typed, since the system that made the hash did not normalise it. */
export async function verifyImportedHash(stored: string, password: string): Promise<boolean> {
  const hash = read(stored);
  if (hash.fault === undefined) {
    if (await whenThreadIsFree(() => hash.matches(password))) return true;
    if (!hash.isCheap) return false;
  }
  // A quick refusal would show that the user exists.
  await hashPassword(password);
  return false;
}
