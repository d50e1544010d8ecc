import type { Incoming, Snapshot } from '../../accounts/imports/incoming.js';
import type { SecondFactorSecrets } from '../../accounts/second-factor-secrets.js';
import { hashPassword, verifyPassword } from '../../auth/passwords/hasher.js';
import { isImportedHash } from '../../auth/passwords/imported-hashes.js';
import { type Claims, claimsSchema, rolesSchema } from '../../auth/principal.js';
import { digest } from '../../base/secrets.js';
import { claimTypes } from '../formats/claims.js';
import type { Reader } from './reader.js';
import { RowFault } from './report.js';
import type { DetailKind, SourcePassword, StagedUser } from './stage.js';

/** Stands for a secret that a dry run has no need to protect. */
const UNWRITTEN = 'unwritten';

export interface SnapshotContext {
  reader: Reader;
  dryRun: boolean;
  secrets(): Promise<SecondFactorSecrets>;
}

const sorted = (items: string[]): string[] => [...new Set(items)].sort();

function valuesOf({ details }: StagedUser, wanted: DetailKind): string[] {
  return sorted(details.filter(([kind]) => kind === wanted).map(([, value]) => value));
}

/** A role's claims become those of each user who has it, and a claim of .NET's role type is a role. */
function rightsOf(user: StagedUser, base: Snapshot | undefined, reader: Reader): Pick<Snapshot, 'roles' | 'claims'> {
  const roles = reader.kinds.has('role') ? valuesOf(user, 'role') : [...(base?.roles ?? [])];
  const grouped = new Map<string, string[]>();
  for (const claim of sorted([
    ...valuesOf(user, 'claim'),
    ...roles.flatMap((role) => reader.roleClaims.get(role) ?? []),
  ])) {
    const [type, value] = JSON.parse(claim);
    if (type === claimTypes.role) roles.push(value);
    else grouped.set(type, [...(grouped.get(type) ?? []), value]);
  }
  const claims = Object.fromEntries(
    [...grouped].map(([type, all]) => [type, all.length === 1 ? all[0] : all]),
  ) as Claims;
  const rights = { roles: sorted(roles), claims: reader.kinds.has('claim') ? claims : (base?.claims ?? {}) };
  const rolesFault = roles.length > 0 && rolesSchema.safeParse(rights.roles).error;
  if (rolesFault) throw new RowFault(`the user's roles ${rolesFault.issues[0]?.message}`);
  const claimsFault = grouped.size > 0 && claimsSchema.safeParse(claims).error;
  if (claimsFault) throw new RowFault(`the user's claims ${claimsFault.issues[0]?.message}`);
  return rights;
}

async function passwordOf(
  password: SourcePassword,
  earlier: string | null | undefined,
  dryRun: boolean,
): Promise<[hash: string | null, mark: string | null]> {
  if (password === null) return [null, null];
  if ('hash' in password) return [password.hash, digest(password.hash)];
  if (earlier && !isImportedHash(earlier) && (await verifyPassword(earlier, password.clear))) return [earlier, earlier];
  const hash = dryRun ? UNWRITTEN : await hashPassword(password.clear);
  return [hash, hash];
}

/** A secret that has not changed keeps its stored form, so that a repeat sees no difference. */
async function secondFactorsOf(
  user: StagedUser,
  base: Snapshot | undefined,
  context: SnapshotContext,
): Promise<Pick<Snapshot, 'sealedKey' | 'codeTags'>> {
  const { sealedKey = null, codeTags = [] } = base ?? {};
  if (!context.reader.kinds.has('key')) return { sealedKey, codeTags };
  const [key, anotherKey] = valuesOf(user, 'key');
  if (anotherKey) throw new RowFault('the user has two authenticator keys');
  const codes = valuesOf(user, 'codes').flatMap((list) => list.split(';').filter(Boolean));
  if (!key && codes.length === 0) return { sealedKey: null, codeTags: [] };
  if (context.dryRun && !sealedKey && codeTags.length === 0) {
    return { sealedKey: key ? UNWRITTEN : null, codeTags: codes.map(() => UNWRITTEN) };
  }
  const secrets = await context.secrets();
  const isSameKey = sealedKey !== null && secrets.openKey(user.id, sealedKey) === key;
  return {
    sealedKey: key ? (isSameKey ? sealedKey : secrets.sealKey(user.id, key)) : null,
    codeTags: sorted(codes.map((code) => secrets.findTag(user.id, code, codeTags) ?? secrets.tagCode(user.id, code))),
  };
}

/** `base` is what the last import said. It stands in for the tables and columns that this source lacks. */
export async function toIncoming(
  user: StagedUser,
  base: Snapshot | undefined,
  addressSignsIn: boolean,
  context: SnapshotContext,
): Promise<Incoming> {
  const { roles, claims } = rightsOf(user, base, context.reader);
  const [passwordHash, passwordMark] = await passwordOf(user.password, base?.passwordMark, context.dryRun);
  const { sealedKey, codeTags } = await secondFactorsOf(user, base, context);
  const earlier = (...columns: string[]): Snapshot | undefined =>
    context.reader.usersHave(...columns) ? undefined : base;
  const hasRunOut = base?.locked_until && base.locked_until <= context.reader.now;
  const earlierLockout = hasRunOut ? base : earlier('LockoutEnd', 'LockoutEndDateUtc', 'IsLockedOut');
  const snapshot: Snapshot = {
    name: user.name,
    email: earlier('Email')?.email ?? user.email,
    email_confirmed: earlier('EmailConfirmed')?.email_confirmed ?? Number(user.emailConfirmed),
    disabled: Number(user.disabled),
    two_factor: earlier('TwoFactorEnabled')?.two_factor ?? Number(user.twoFactor),
    locked_until: user.lockedUntil ?? earlierLockout?.locked_until ?? null,
    aspnet_stamp: user.securityStamp ?? base?.aspnet_stamp ?? null,
    passwordMark,
    roles,
    claims,
    externalLogins: context.reader.kinds.has('login') ? valuesOf(user, 'login') : (base?.externalLogins ?? []),
    sealedKey,
    codeTags,
  };
  return { id: user.id, snapshot, passwordHash, addressSignsIn };
}
