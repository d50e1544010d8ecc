import { ADMIN_ROLE } from '../accounts/admins.js';
import type { Actor } from '../accounts/users.js';
import type { Origin } from '../audit/audit.js';
import type { Policy, Refusal } from '../auth/policy.js';
import type { Visit } from '../request/visit.js';

const ADMIN_SCOPE = 'admin';

// The schemes are named, since the app's defaults may include some that take roles from elsewhere (ASP.NET tickets,
// its own schemes) or that have no scopes to limit them (Basic).
export const BY_COOKIE: Policy = { schemes: ['cookie'], roles: [ADMIN_ROLE] };
export const BY_TOKEN_OR_COOKIE: Policy = { schemes: ['bearer', 'cookie'], roles: [ADMIN_ROLE] };

/** Why the caller is not an admin, or nothing if they are. */
export async function adminRefusal(visit: Visit, policy: Policy): Promise<Refusal | undefined> {
  const refusal = await visit.check(policy);
  if (refusal) return refusal;
  const { user, services, authentication } = visit;
  const scheme = services.schemes.of(policy).find(({ name }) => name === user?.scheme);
  // An app can sign in a user of its own with any roles. That makes them an admin of the app, not of the accounts.
  if (!scheme || !authentication.known(scheme)?.isAccount) return { code: 'forbidden' };
  if (scheme === services.cookieScheme || user?.scopes.includes(ADMIN_SCOPE)) return undefined;
  return { code: 'insufficient_scope', scopes: [ADMIN_SCOPE] };
}

export function originOf({ user, address }: Visit): Origin {
  return { by: user?.id, address };
}

export function actorOf(visit: Visit, ifVersion?: number): Actor {
  return { ...originOf(visit), keepsAnAdmin: true, ifVersion };
}
