import type { PasswordGate } from '../../auth/passwords/gate.js';
import { HatcheckError, hasCode } from '../../base/errors.js';
import type { Grant, Issuer } from '../issuer.js';
import { grantedScopes, required } from '../request.js';

/** RFC 6749 section 4.3. RFC 9700 forbids it, so a client has it only when it is given it by name. */
export function passwordGrant(issuer: Issuer, passwords: PasswordGate): Grant {
  return async (request) => {
    const { visit, form, known } = request;
    const credentials = { login: required(form, 'username'), password: required(form, 'password') };
    const scopes = grantedScopes(form, known.client.scopes);
    const subject = await passwords
      .verify({
        ...credentials,
        code: form.otp,
        address: visit.address,
        via: 'password_grant',
        clientId: known.client.id,
      })
      .catch((error: unknown) => {
        if (!hasCode(error, 'invalid_input')) throw error;
        throw new HatcheckError('invalid_input', error.message.replace(/\blogin\b/, 'username'));
      });
    return issuer.signIn(request, subject, scopes, subject.methods);
  };
}
