import { z } from 'zod';
import { claimsSchema, createPrincipal, methodsSchema, rolesSchema } from '../../auth/principal.js';
import type { Failure, Success } from '../../auth/scheme.js';
import { line } from '../../base/validate.js';
import { reservedClaims } from '../access-tokens.js';
import type { RemoteSettings } from './options.js';

const words = z
  .union([z.string().transform((text) => text.split(' ').filter(Boolean)), z.array(z.string())])
  .optional();
/** For what only describes the caller: an odd value is left out. */
const label = line(256).optional().catch(undefined);

const schema = z.object({
  sub: line(256).optional(),
  client_id: line(256).optional(),
  azp: line(256).optional(),
  scope: words,
  scp: words,
  auth_time: z.number().optional(),
  amr: methodsSchema.optional().catch(undefined),
  name: label,
  preferred_username: label,
  username: label,
  email: label,
  roles: rolesSchema,
  claims: claimsSchema,
});

const LOGOUT_EVENT = 'http://schemas.openid.net/event/backchannel-logout';

/** RFC 8725 section 3.12. Some issuers give every kind of token one `typ` or `token_type`, and differ only in these. */
function isOfAnotherKind({ token_use = 'access', typ, at_hash, c_hash, events }: Record<string, unknown>): boolean {
  if (token_use !== 'access' && token_use !== 'access_token') return true;
  if (typeof typ === 'string' && /^(id|refresh|offline|logout)$/i.test(typ)) return true;
  return at_hash !== undefined || c_hash !== undefined || LOGOUT_EVENT in Object(events);
}

/** The caller whom the claims of a checked token describe. */
export function callerOf(token: Record<string, unknown>, settings: RemoteSettings): Success | Failure {
  if (token.cnf !== undefined) return { failure: 'type: the token is bound to a key, so it is not a bearer token' };
  if (isOfAnotherKind(token)) return { failure: 'type: the claims are those of an ID, logout or refresh token' };
  const { data, error } = schema.safeParse({
    ...token,
    roles: [token[settings.rolesClaim] ?? []].flat(),
    claims: Object.fromEntries(Object.entries(token).filter(([name]) => name === 'act' || !reservedClaims.has(name))),
  });
  if (error) return { failure: `claims: "${String(error.issues[0]?.path[0])}" is not usable` };
  const { sub, roles, claims, auth_time } = data;
  const clientId = data.client_id ?? data.azp ?? null;
  const id = sub ?? clientId;
  if (id === null) return { failure: 'claims: the token names neither a user nor a client' };
  const name = data.name ?? data.preferred_username ?? data.username ?? id;
  // Anybody can claim an address that the issuer has not checked.
  const email = token.email_verified === false || token.email_verified === 'false' ? null : (data.email ?? null);
  // No signInId: in a Hatcheck that would be taken for one of its own sign-ins.
  const principal = createPrincipal(
    settings.name,
    { id, name, email, roles, claims },
    {
      kind: id === clientId && auth_time === undefined ? 'client' : 'user',
      clientId,
      scopes: data.scope ?? data.scp ?? [],
      methods: data.amr ?? [],
      authenticatedAt: auth_time ? auth_time * 1000 : null,
    },
  );
  return { principal };
}
