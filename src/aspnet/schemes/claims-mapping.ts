import { hash } from 'node:crypto';
import type { Claims, Profile } from '../../auth/principal.js';
import { randomId } from '../../base/secrets.js';
import {
  claimTypes,
  dateProperty,
  type Pairs,
  propertyOf,
  type TicketClaim,
  type TicketIdentity,
} from '../formats/claims.js';
import { FormatFault } from '../formats/faults.js';
import type { NewTicket, Reading } from './kind.js';

/** ASP.NET keeps a ticket's properties when it renews it, so a sign-out here still finds the renewed one. */
const ID_PROPERTY = 'hatcheck.id';
const SCOPE_CLAIM = 'urn:oauth:scope';
const METHOD_CLAIM = 'amr';
/** .NET would take these for the user's identity or rights, so a stored claim of such a name stays out of a ticket. */
const RESERVED: ReadonlySet<string> = new Set([...Object.values(claimTypes), SCOPE_CLAIM, METHOD_CLAIM]);
const SERVER_SIDE = /Cookies-SessionId$/;

export function fingerprint(payload: Buffer): string {
  return hash('sha256', payload, 'base64url');
}

/** What is stored or logged must be one line of text. */
export function isPlainText(text: string): boolean {
  return /^[^\p{Cc}\p{Cs}]{1,256}$/u.test(text);
}

function valuesOf(claims: readonly TicketClaim[], type: string | undefined): string[] {
  // .NET compares claim types without regard to case.
  return claims.filter((claim) => claim.type.toLowerCase() === type?.toLowerCase()).map(({ value }) => value);
}

/** A type that occurs more than once becomes a list. */
function otherClaims(identities: readonly TicketIdentity[]): Claims {
  const grouped = new Map<string, string[]>();
  for (const { claims, nameClaimType, roleClaimType } of identities) {
    for (const { type, value } of claims) {
      if (!RESERVED.has(type) && type !== nameClaimType && type !== roleClaimType)
        grouped.set(type, [...(grouped.get(type) ?? []), value]);
    }
  }
  return Object.fromEntries(
    [...grouped].map(([type, values]) => [type, values.length === 1 ? (values[0] as string) : values]),
  );
}

function userOf(identities: readonly TicketIdentity[]): { profile: Profile; hasId: boolean } | { failure: string } {
  const claims = identities.flatMap((identity) => identity.claims);
  const [id] = [...valuesOf(claims, claimTypes.id), ...valuesOf(claims, 'sub')];
  const [name = id] = identities.flatMap((identity) => valuesOf(identity.claims, identity.nameClaimType));
  if (name === undefined) {
    const isStub = claims.some(({ type }) => SERVER_SIDE.test(type));
    return {
      failure: isStub
        ? 'claims: the ASP.NET app keeps the ticket in its own SessionStore'
        : 'claims: it has no authenticated user',
    };
  }
  if (!isPlainText(id ?? name) || !isPlainText(name))
    return { failure: 'claims: its id or name is not one short line' };
  const [email = null] = [...valuesOf(claims, claimTypes.email), ...valuesOf(claims, 'email')];
  const roles = [...new Set(identities.flatMap((identity) => valuesOf(identity.claims, identity.roleClaimType)))];
  return { profile: { id: id ?? name, name, email, roles, claims: otherClaims(identities) }, hasId: id !== undefined };
}

function withProperties(properties: Pairs, changes: Record<string, string>): Pairs {
  return [...properties.filter(([key]) => !Object.hasOwn(changes, key)), ...Object.entries(changes)];
}

function lifetime(issuedAt: number, expiresAt: number): Record<string, string> {
  return { '.issued': new Date(issuedAt).toUTCString(), '.expires': new Date(expiresAt).toUTCString() };
}

/** For OWIN and ASP.NET Core. `rewrite` writes the same ticket with other properties. */
export function claimsReading(
  all: readonly TicketIdentity[],
  properties: Pairs,
  payload: Buffer,
  rewrite: (properties: Pairs) => string,
): Reading {
  // In .NET an identity with no authentication type is not signed in.
  const identities = all.filter(({ authenticationType }) => authenticationType !== '');
  const claims = identities.flatMap((identity) => identity.claims);
  const id = propertyOf(properties, ID_PROPERTY) ?? fingerprint(payload);
  if (!isPlainText(id)) throw new FormatFault(`malformed: ${ID_PROPERTY} is not an id`);
  return {
    id,
    idSurvivesRenewal: true,
    issuedAt: dateProperty(properties, '.issued')?.getTime(),
    expiresAt: dateProperty(properties, '.expires')?.getTime(),
    isPersistent: propertyOf(properties, '.persistent') !== undefined,
    allowsRenewal: propertyOf(properties, '.refresh')?.toLowerCase() !== 'false',
    securityStamp: valuesOf(claims, claimTypes.securityStamp)[0],
    methods: valuesOf(claims, METHOD_CLAIM)
      .filter((method) => /^[\w-]{1,32}$/.test(method))
      .slice(0, 10),
    scopes: valuesOf(claims, SCOPE_CLAIM).flatMap((scopes) => scopes.split(' ').filter(Boolean)),
    clientId: propertyOf(properties, 'as:client_id') || propertyOf(properties, 'client_id') || undefined,
    user: async () => userOf(identities),
    renewed: (issuedAt, expiresAt) =>
      rewrite(withProperties(properties, { ...lifetime(issuedAt, expiresAt), [ID_PROPERTY]: id })),
  };
}

export function claimsOf(
  { profile, securityStamp, methods, scopes = [] }: NewTicket,
  extra: Record<string, string> = {},
): TicketClaim[] {
  const reserved = new Set([...RESERVED].map((type) => type.toLowerCase()));
  const stored = Object.entries(profile.claims).filter(([type]) => !reserved.has(type.toLowerCase()));
  const all: [string, unknown][] = [
    [claimTypes.id, profile.id],
    [claimTypes.name, profile.name],
    [claimTypes.email, profile.email],
    [claimTypes.securityStamp, securityStamp],
    [claimTypes.role, profile.roles],
    [METHOD_CLAIM, methods],
    [SCOPE_CLAIM, scopes],
    ...Object.entries(extra),
    ...stored,
  ];
  return all.flatMap(([type, values]) =>
    [values ?? []].flat().map((value) => ({ type, value: typeof value === 'string' ? value : JSON.stringify(value) })),
  );
}

export function propertiesOf({ issuedAt, expiresAt, isPersistent }: NewTicket): Pairs {
  return Object.entries({
    ...(isPersistent && { '.persistent': '' }),
    ...lifetime(issuedAt, expiresAt),
    [ID_PROPERTY]: randomId(),
  });
}
