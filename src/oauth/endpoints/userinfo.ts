import type { Outcome } from '../../auth/scheme.js';
import { FORM_TYPE, mediaTypeOf, readForm } from '../../http/body.js';
import { credentialsIn, type Reply } from '../../http/host.js';
import { json } from '../../http/reply.js';
import type { Handler } from '../../request/routes.js';
import type { Visit } from '../../request/visit.js';
import type { Store } from '../../store/store.js';
import type { BearerScheme } from '../bearer.js';
import { OAuthError } from '../errors.js';
import { userClaims } from '../openid/claims.js';

/** RFC 6750 sections 2.1 and 2.2. A token in the query is not looked at, since URLs are logged. */
async function tokenOf(visit: Visit): Promise<string | undefined> {
  const header = visit.header('authorization');
  const hasForm = visit.method === 'POST' && mediaTypeOf(visit) === FORM_TYPE;
  const inBody = hasForm ? (await readForm(visit.host)).access_token : undefined;
  if (header && inBody) throw new OAuthError('invalid_request', 'Send the token once: in the header or in the body.');
  return inBody || credentialsIn(header, 'bearer');
}

/** OpenID Connect Core section 5.3. The scope `openid` admits a token whatever its audience, as clients expect. */
export function userinfoEndpoint({ db }: Store, bearer: BearerScheme): Handler {
  const unauthenticated = (outcome: Outcome): Reply => {
    const challenge = bearer.challenge({ code: 'unauthenticated' }, outcome);
    const body = { error: 'invalid_token', error_description: 'Send a live access token as a Bearer token.' };
    return json(401, body, { 'www-authenticate': challenge });
  };
  return async (visit) => {
    const token = await tokenOf(visit);
    const found = token === undefined ? undefined : await bearer.inspect(token, visit.startedAt);
    const outcome: Outcome = found?.failure === undefined ? found?.credential : found;
    if (!outcome?.principal) {
      if (outcome) visit.services.log.info({ reason: outcome.failure }, 'userinfo refused a token');
      return unauthenticated(outcome);
    }
    const { principal, isAccount } = outcome;
    if (principal.kind !== 'user' || !principal.scopes.includes('openid')) {
      const challenge = bearer.challenge({ code: 'insufficient_scope', scopes: ['openid'] }, outcome);
      const body = {
        error: 'insufficient_scope',
        error_description: "This needs a user's token with the scope openid.",
      };
      return json(403, body, { 'www-authenticate': challenge });
    }
    return json(200, await userClaims(db, principal, isAccount === true, principal.scopes));
  };
}
