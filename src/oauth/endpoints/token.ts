import { json } from '../../http/reply.js';
import type { Handler } from '../../request/routes.js';
import type { ClientAuthenticator } from '../clients/authenticate.js';
import { OAuthError } from '../errors.js';
import type { Grant, TokenRequest, TokenResponse } from '../issuer.js';
import { readOAuthForm, required, requireGrant } from '../request.js';
import { askedResources } from '../resources.js';

export function grantNamed(grants: ReadonlyMap<string, Grant>, grantType: string): Grant {
  const grant = grants.get(grantType);
  if (grant) return grant;
  throw new OAuthError('unsupported_grant_type', `grant_type must be one of: ${[...grants.keys()].join(', ')}.`);
}

export async function runGrant(grant: Grant, request: TokenRequest): Promise<TokenResponse> {
  // That grant asks first whose token it is: another client's is invalid_grant, whatever this one may do.
  if (request.grantType === 'refresh_token') return grant(request);
  requireGrant(request.known.client, request.grantType);
  // Before a one-time code is used up.
  askedResources(request.form, request.known.client.resources);
  return grant(request);
}

/** RFC 6749 section 3.2. */
export function tokenEndpoint(clients: ClientAuthenticator, grants: ReadonlyMap<string, Grant>): Handler {
  return async (visit) => {
    const form = await readOAuthForm(visit, 'grant_type');
    const grantType = required(form, 'grant_type');
    const grant = grantNamed(grants, grantType);
    const known = await clients.authenticate(visit, form);
    return json(200, await runGrant(grant, { visit, form, grantType, known }), { pragma: 'no-cache' });
  };
}
