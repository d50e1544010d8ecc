import type { Claims, ClaimValue, Profile } from '../../auth/principal.js';
import type { Db } from '../../store/tables.js';

/** OpenID Connect Core section 5.4. These are given if the user has a stored claim of that name. */
const storedClaims = {
  profile: [
    ...['name', 'given_name', 'family_name', 'middle_name', 'nickname', 'profile', 'picture', 'website'],
    ...['gender', 'birthdate', 'zoneinfo', 'locale', 'updated_at'],
  ],
  address: ['address'],
  phone: ['phone_number', 'phone_number_verified'],
};

export const supportedClaims = [
  ...['sub', 'iss', 'aud', 'exp', 'iat', 'auth_time', 'amr', 'sid', 'nonce'],
  ...['preferred_username', 'email', 'email_verified', 'roles', ...Object.values(storedClaims).flat()],
];

async function isEmailVerified(db: Db, user: Profile, isAccount: boolean): Promise<boolean> {
  if (!isAccount) return user.claims.email_verified === true;
  const select = db.selectFrom('hatcheck_users').select(['email', 'email_confirmed']).where('id', '=', user.id);
  const row = await select.executeTakeFirst();
  return row?.email === user.email && row.email_confirmed === 1;
}

/** What the scopes let a client know, for the ID token and userinfo alike. */
export async function userClaims(
  db: Db,
  user: Profile,
  isAccount: boolean,
  scopes: readonly string[],
): Promise<Claims> {
  const claims: Record<string, ClaimValue> = { sub: user.id };
  if (scopes.includes('profile')) Object.assign(claims, { name: user.name, preferred_username: user.name });
  // ASP.NET asks for `openid profile` unless told otherwise, and its [Authorize(Roles)] should work with that.
  if (scopes.includes('profile') || scopes.includes('roles')) claims.roles = user.roles;
  if (scopes.includes('email') && user.email !== null) {
    Object.assign(claims, { email: user.email, email_verified: await isEmailVerified(db, user, isAccount) });
  }
  const names = Object.entries(storedClaims).flatMap(([scope, each]) => (scopes.includes(scope) ? each : []));
  for (const name of names) {
    const value = user.claims[name];
    if (value !== undefined && value !== null) claims[name] = value;
  }
  return claims;
}
