import type { Form } from '../../http/body.js';
import { type Actor, audiencesOf } from '../access-tokens.js';
import type { BearerScheme } from '../bearer.js';
import { OAuthError } from '../errors.js';
import type { Grant, Issuer } from '../issuer.js';
import { grantedScopes, required, requiredToken } from '../request.js';
import { askedResources } from '../resources.js';

const ACCESS_TOKEN = 'urn:ietf:params:oauth:token-type:access_token';
const MAX_ACTORS = 5;
/** An exchange gives no ID token, no userinfo and no refresh token. */
const NOT_PASSED_ON = ['openid', 'offline_access'];

const countActors = (actor: Actor | undefined): number => (actor ? 1 + countActors(actor.act) : 0);

function checkTypes(form: Form): void {
  if (required(form, 'subject_token_type') !== ACCESS_TOKEN) {
    throw new OAuthError('invalid_request', `subject_token_type must be ${ACCESS_TOKEN}.`);
  }
  if ((form.requested_token_type || ACCESS_TOKEN) !== ACCESS_TOKEN) {
    throw new OAuthError('invalid_request', `requested_token_type must be ${ACCESS_TOKEN}.`);
  }
  if (form.actor_token || form.actor_token_type) {
    throw new OAuthError('invalid_request', 'actor_token is not supported. The client is the actor.');
  }
}

/** RFC 8693 section 2.2.2 has invalid_request for this. */
function refused(reason: string): OAuthError {
  const description = "subject_token must be a user's live access token that was issued to this client, or for it.";
  return new OAuthError('invalid_request', description, reason);
}

/** RFC 8693. The new token belongs to the subject's sign-in, and so ends with it. */
export function tokenExchangeGrant(issuer: Issuer, bearer: BearerScheme, ownAudience: string): Grant {
  return async (request) => {
    const { visit, form, known } = request;
    const { client } = known;
    const { audit, clock, liveSignIns } = visit.services;
    checkTypes(form);
    // Never for Hatcheck itself, or an API could turn the tokens that it is sent into ones that manage accounts.
    const downstream = client.resources.filter((each) => each !== ownAudience);
    const resources = askedResources({ resource: `${form.resource ?? ''} ${form.audience ?? ''}` }, downstream);
    if (resources.length === 0) throw new OAuthError('invalid_target', 'Name the API in resource or audience.');

    const subject = await bearer.inspect(requiredToken(form, 'subject_token'), clock.now());
    if (subject.failure !== undefined) throw refused(subject.failure);
    const { payload, credential } = subject;
    if (credential.principal.kind !== 'user') throw refused("type: the token is a client's own");
    if (payload.client_id !== client.id && !audiencesOf(payload).includes(client.id)) {
      throw refused('client: the token is neither of this client nor for it');
    }
    if (payload.exp * 1000 <= clock.now()) throw refused('expiry: the token has expired');
    if (countActors(payload.act) >= MAX_ACTORS) {
      throw new OAuthError('invalid_request', `A token can be exchanged at most ${MAX_ACTORS} times in a row.`);
    }
    const signIn = await liveSignIns.find(payload.sid);
    if (signIn.failure !== undefined) throw refused(signIn.failure);

    const held = credential.principal.scopes.filter((scope) => !NOT_PASSED_ON.includes(scope));
    const scopes = grantedScopes(
      form,
      held.filter((scope) => client.scopes.includes(scope)),
    );
    const response = await issuer.onBehalf(request, signIn, payload, { scopes, resources });
    const who = { userId: signIn.row.user_id, clientId: client.id, address: visit.address };
    audit.note({ type: 'token.exchanged', ...who, detail: { signInId: payload.sid, scopes, resources } });
    return { ...response, issued_token_type: ACCESS_TOKEN };
  };
}
