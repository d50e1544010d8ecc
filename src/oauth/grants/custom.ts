import { resolveSubject } from '../../auth/sign-ins/subject.js';
import { hasCode } from '../../base/errors.js';
import { OAuthError } from '../errors.js';
import type { Grant, Issuer } from '../issuer.js';
import type { CustomGrant } from '../options.js';
import { grantedScopes } from '../request.js';

/** RFC 6749 section 4.5: the app says who the user is, and they get the same tokens as from any other grant. */
export function customGrant(issuer: Issuer, identify: CustomGrant): Grant {
  return async (request) => {
    const { visit, form, known, grantType } = request;
    const { address, services } = visit;
    const scopes = grantedScopes(form, known.client.scopes);
    const { client_secret: _, ...fields } = form;
    const user = await identify({ client: known.client, fields, scopes: [...scopes], address });
    const subject =
      user &&
      (await resolveSubject(user, services.liveSignIns.findAccount).catch((error: unknown) => {
        if (!hasCode(error, 'not_found')) throw error;
      }));
    if (subject) return issuer.signIn(request, subject, scopes, []);
    const detail = { reason: user ? 'unknown_user' : 'refused_by_app', via: grantType };
    services.audit.note({ type: 'sign_in.failed', clientId: known.client.id, address, detail });
    throw new OAuthError('invalid_grant', 'The grant was refused.');
  };
}
