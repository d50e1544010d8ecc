import { sign } from 'node:crypto';
import { errors, jwtVerify } from 'jose';
import { z } from 'zod';
import type { Claims } from '../auth/principal.js';
import type { DeadSignIn } from '../auth/sign-ins/live.js';
import type { Clock } from '../base/clock.js';
import { HatcheckError } from '../base/errors.js';
import type { KeyRing } from '../keys/key-ring.js';

/** Half of the 16 KiB that Node allows for all headers. */
export const MAX_TOKEN_LENGTH = 8192;

const payloadSchema = z.looseObject({
  iss: z.string(),
  aud: z.string(),
  sub: z.string(),
  client_id: z.string(),
  sid: z.string(),
  jti: z.string(),
  iat: z.number(),
  exp: z.number(),
  scope: z.string().optional(),
  /** Only a user's token has it (RFC 9068 section 2.2.1). */
  auth_time: z.number().optional(),
});

export type AccessTokenPayload = z.output<typeof payloadSchema>;

/** Claims that Hatcheck sets or that verifiers act on. A hook cannot supply them. */
export const reservedClaims: ReadonlySet<string> = new Set([
  ...Object.keys(payloadSchema.shape),
  ...['nbf', 'amr', 'acr', 'name', 'roles', 'cnf', 'act', 'active', 'token_type', 'username'],
]);

export function extraClaimsOf(payload: AccessTokenPayload): Claims {
  return Object.fromEntries(Object.entries(payload).filter(([name]) => !reservedClaims.has(name))) as Claims;
}

const checkNames: Record<string, string> = { aud: 'audience', iss: 'issuer', typ: 'type', nbf: 'expiry' };

export function failedCheck(error: unknown): string {
  if (error instanceof errors.JWTExpired) return 'expiry: the token has expired';
  if (error instanceof errors.JWTClaimValidationFailed) {
    return `${checkNames[error.claim] ?? 'claims'}: "${error.claim}" is not what this server expects`;
  }
  if (error instanceof errors.JWKSNoMatchingKey) return 'key: signed with a key that this server does not have';
  if (error instanceof errors.JWSSignatureVerificationFailed) return 'key: the signature is wrong';
  if (error instanceof errors.JOSEAlgNotAllowed) return 'algorithm: only ES256 is accepted';
  return 'malformed: not a JWT access token';
}

const encode = (value: object): string => Buffer.from(JSON.stringify(value)).toString('base64url');

/** JWT access tokens (RFC 9068). Whether one was revoked is not known here. */
export class AccessTokens {
  constructor(
    private readonly ring: KeyRing,
    private readonly clock: Clock,
    private readonly expected: { issuer: string; audience: string; clockToleranceSeconds: number },
  ) {}

  sign(claims: Claims): string {
    const { id: kid, privateKey: key } = this.ring.signingKey;
    const { issuer: iss, audience: aud } = this.expected;
    const signed = `${encode({ alg: 'ES256', typ: 'at+jwt', kid })}.${encode({ iss, aud, ...claims })}`;
    // node:crypto, because jose signs through WebCrypto, which is slower.
    const signature = sign('sha256', Buffer.from(signed), { key, dsaEncoding: 'ieee-p1363' });
    const token = `${signed}.${signature.toString('base64url')}`;
    if (token.length <= MAX_TOKEN_LENGTH) return token;
    const message = `An access token would be over ${MAX_TOKEN_LENGTH} characters. Give it fewer roles or claims.`;
    throw new HatcheckError('invalid_options', message);
  }

  /** `evenIfExpired` is for revocation, where an old access token should still end its refresh tokens. */
  async verify(
    token: string,
    evenIfExpired = false,
  ): Promise<{ payload: AccessTokenPayload; failure?: undefined } | DeadSignIn> {
    if (token.length > MAX_TOKEN_LENGTH) return { failure: 'malformed: too long' };
    const { issuer, audience, clockToleranceSeconds } = this.expected;
    try {
      const { payload } = await jwtVerify(
        token,
        ({ kid }) => {
          const key = this.ring.findSigningKey(kid);
          if (!key) throw new errors.JWKSNoMatchingKey();
          return key.publicKey;
        },
        {
          algorithms: ['ES256'],
          typ: 'at+jwt',
          issuer,
          audience,
          clockTolerance: evenIfExpired ? Number.MAX_SAFE_INTEGER : clockToleranceSeconds,
          currentDate: new Date(this.clock.now()),
        },
      );
      return { payload: payloadSchema.parse(payload) };
    } catch (error) {
      return { failure: failedCheck(error) };
    }
  }
}
