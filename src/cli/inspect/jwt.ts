import { compactVerify, decodeJwt, decodeProtectedHeader, type JWTPayload, type ProtectedHeaderParameters } from 'jose';
import { isReferenceToken, storedClaims } from '../../oauth/stored-tokens.js';
import type { Db } from '../../store/tables.js';
import { type Finding, Unopened } from './finding.js';
import { describeSignIn, signInRow } from './own.js';
import type { ExistingStore } from './stored.js';

const MAX_NESTING = 32;

function nestsDeeperThan(depth: number, value: unknown): boolean {
  if (typeof value !== 'object' || value === null) return false;
  return depth === 0 || Object.values(value).some((each) => nestsDeeperThan(depth - 1, each));
}

function decode(token: string): [ProtectedHeaderParameters, JWTPayload] {
  if (token.split('.').length === 5)
    throw new Unopened('It looks like an encrypted JWT (JWE), which only its recipient can open.');
  try {
    return [decodeProtectedHeader(token), decodeJwt(token)];
  } catch {
    throw new Unopened(
      'It starts like a JWT, but is not three parts with JSON in the first two. Check that it was copied whole.',
    );
  }
}

function dateOf(seconds: unknown): Date | undefined {
  const date = new Date(typeof seconds === 'number' ? seconds * 1000 : Number.NaN);
  return Number.isNaN(date.getTime()) ? undefined : date;
}

function summaryOf({ sub, name, iat, exp }: JWTPayload): Omit<Finding, 'format'> {
  return { id: sub, name, issued: dateOf(iat), expires: dateOf(exp) };
}

async function whyRevoked(db: Db, claims: JWTPayload): Promise<unknown> {
  const single = db.selectFrom('hatcheck_revoked_tokens').select('id').where('id', '=', String(claims.jti));
  if (await single.executeTakeFirst()) return 'the token was revoked';
  const signIn = await signInRow(db, String(claims.sid));
  if (signIn) return (await describeSignIn(db, signIn)).revoked;
  const client = db.selectFrom('hatcheck_clients').select('id').where('stamp', '=', String(claims.sid));
  return (await client.executeTakeFirst()) ? undefined : 'its sign-in has ended, or its client has changed';
}

export async function openReference(token: string, store: ExistingStore): Promise<Finding | undefined> {
  if (!isReferenceToken(token)) return undefined;
  return store.read(async (db) => {
    const claims = await storedClaims(db, token);
    if (!claims) throw new Unopened('It looks like a Hatcheck reference token, but this store does not have it.');
    return { format: 'hatcheck-access-token', ...summaryOf(claims), claims, revoked: await whyRevoked(db, claims) };
  });
}

/** Gives nothing for a value of another shape. The only keys tried are the store's: none is fetched or taken from the token. */
export async function openJwt(token: string, store: ExistingStore): Promise<Finding | undefined> {
  if (!/^e[wy][\w-]+\.[\w.=-]*$/.test(token)) return undefined;
  const [header, claims] = decode(token);
  if (nestsDeeperThan(MAX_NESTING, [header, claims]))
    throw new Unopened(`It is a JWT nested over ${MAX_NESTING} deep.`);
  const fields = {
    ...summaryOf(claims),
    header,
    claims,
    plaintextHex: Buffer.from(token.split('.')[1] ?? '', 'base64url').toString('hex'),
  };
  const unchecked = (why: string): Finding => ({
    format: 'jwt',
    signatureChecked: false,
    signature: `NOT CHECKED, so anybody could have written this. ${why}`,
    ...fields,
  });
  if (header.alg !== 'ES256' || typeof header.kid !== 'string') return unchecked('It is not signed as Hatcheck signs.');
  const key = await store.signingKey(header.kid).catch((error) => {
    if (error instanceof Unopened) return error.message;
    throw error;
  });
  if (typeof key === 'string') return unchecked(key);
  await compactVerify(token, key, { algorithms: ['ES256'] }).catch(() => {
    throw new Unopened(
      "It is a JWT that names this store's key, but the signature is wrong: it was changed or cut short.",
    );
  });
  const signed = { signatureChecked: true, signature: "valid, by this store's key", ...fields };
  if (header.typ !== 'at+jwt') return { format: 'jwt', ...signed };
  return { format: 'hatcheck-access-token', ...signed, revoked: await store.read((db) => whyRevoked(db, claims)) };
}
