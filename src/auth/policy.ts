import { z } from 'zod';
import { adopt, andThen, type Maybe } from '../base/maybe.js';
import { callback, line, parseOptions, seconds } from '../base/validate.js';
import type { Claims, Principal } from './principal.js';
import type { SchemeRequest } from './scheme.js';

type Scalar = string | number | boolean;

/** What a route requires. Every key that is given must hold; with none, any signed-in caller passes. */
export interface Policy {
  /** The schemes that count. The first to succeed gives the primary identity, which the other keys are about. */
  schemes?: readonly string[];
  /** Any one of these. */
  roles?: readonly string[];
  /** Each claim must have the value, or one of the values. */
  claims?: Readonly<Record<string, Scalar | readonly Scalar[]>>;
  /** All of these. Only tokens have scopes. */
  scopes?: readonly string[];
  /** The user must have proved who they are no longer ago than this. */
  maxAgeSeconds?: number;
  /** The sign-in's methods must include `mfa`. */
  secondFactor?: boolean;
  /** Must give `true`. */
  check?: (user: Principal, request: SchemeRequest) => boolean | PromiseLike<boolean>;
}

export type Refusal =
  | { code: 'unauthenticated' | 'second_factor_required' | 'forbidden' }
  | { code: 'insufficient_scope'; scopes: readonly string[] }
  | { code: 'sign_in_too_old'; maxAgeSeconds: number };

/** RFC 6749 section 3.3. */
export const scopeSchema = z
  .string()
  .regex(/^[\x21\x23-\x5b\x5d-\x7e]{1,128}$/, 'must be printable ASCII with no space');

const scalar = z.union([z.string(), z.number(), z.boolean()]);

const requiredClaims = z
  .record(z.string(), z.union([scalar, z.array(scalar).min(1)]))
  .refine((claims) => Object.keys(claims).length > 0, 'must name a claim');

// Strict, and with no empty lists or undefined values: a slip in a policy must not open a route.
const policyKeys = z.strictObject({
  schemes: z.array(line(64)).min(1).exactOptional(),
  roles: z.array(line(256)).min(1).exactOptional(),
  claims: requiredClaims.exactOptional(),
  scopes: z.array(scopeSchema).min(1).exactOptional(),
  maxAgeSeconds: seconds().exactOptional(),
  secondFactor: z.boolean().exactOptional(),
  check: callback<NonNullable<Policy['check']>>().exactOptional(),
});

// A promise that was not awaited, or a Set of roles, has no keys, and so would pass for "anybody who is signed in".
export const policySchema: z.ZodType<Policy> = z
  .unknown()
  .refine((policy) => Object.prototype.toString.call(policy) === '[object Object]', 'must be a plain object')
  .pipe(policyKeys);

export function parsePolicy(policy: unknown): Policy {
  return parseOptions(policySchema, policy, 'policy');
}

function hasClaims(claims: Claims, required: NonNullable<Policy['claims']>): boolean {
  return Object.entries(required).every(([name, accepted]) => {
    const held: unknown[] = Object.hasOwn(claims, name) ? [claims[name]].flat() : [];
    return [accepted].flat().some((value) => held.includes(value));
  });
}

/** What signing in again could cure. */
function weakness({ maxAgeSeconds, secondFactor }: Policy, user: Principal, now: number): Refusal | undefined {
  if (secondFactor && !user.methods.includes('mfa')) return { code: 'second_factor_required' };
  if (maxAgeSeconds === undefined) return undefined;
  const recent = user.authenticatedAt !== null && now - user.authenticatedAt <= maxAgeSeconds * 1000;
  return recent ? undefined : { code: 'sign_in_too_old', maxAgeSeconds };
}

/** Nobody is asked to sign in again for a route that would then refuse them, so those checks come last. */
export function judge(
  policy: Policy,
  user: Principal | undefined,
  request: SchemeRequest,
  now: number,
): Maybe<Refusal | undefined> {
  if (!user) return { code: 'unauthenticated' };
  const { roles, claims, scopes, check } = policy;
  if (roles && !roles.some((role) => user.roles.includes(role))) return { code: 'forbidden' };
  if (claims && !hasClaims(user.claims, claims)) return { code: 'forbidden' };
  if (scopes && !scopes.every((scope) => user.scopes.includes(scope))) return { code: 'insufficient_scope', scopes };
  if (!check) return weakness(policy, user, now);
  return andThen(adopt(check(user, request)), (passed): Refusal | undefined =>
    passed === true ? weakness(policy, user, now) : { code: 'forbidden' },
  );
}
