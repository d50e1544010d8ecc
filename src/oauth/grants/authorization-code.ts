import { digest, equalSecrets } from '../../base/secrets.js';
import type { Form } from '../../http/body.js';
import type { Codes, CodeTerms } from '../authorization/codes.js';
import { OAuthError } from '../errors.js';
import type { Grant, Issuer } from '../issuer.js';
import { requiredToken } from '../request.js';
import { issueApproved } from './approved.js';

function refused(reason: string): OAuthError {
  return new OAuthError('invalid_grant', 'The code is expired, used or not of this client.', reason);
}

function checkTerms({ redirect_uri, code_verifier }: Form, { redirectUri, namedRedirect, challenge }: CodeTerms): void {
  if ((namedRedirect || redirect_uri) && redirect_uri !== redirectUri) {
    throw new OAuthError('invalid_grant', 'redirect_uri must be that of the authorization request.');
  }
  // A verifier for a code that had no challenge is a downgrade (RFC 9700 section 4.8.2).
  if (challenge === undefined && !code_verifier) return;
  const isWellFormed = code_verifier !== undefined && /^[\w.~-]{43,128}$/.test(code_verifier);
  if (!isWellFormed || !equalSecrets(digest(code_verifier), challenge ?? '')) {
    throw new OAuthError('invalid_grant', 'code_verifier does not match the code_challenge.');
  }
}

/** RFC 6749 section 4.1.3, with PKCE (RFC 7636). */
export function authorizationCodeGrant(issuer: Issuer, codes: Codes): Grant {
  return async (request) => {
    const { visit, form, known } = request;
    const { signIns, clock } = visit.services;
    const text = requiredToken(form, 'code');
    const code = await codes.find(text);
    if (code?.client_id !== known.client.id) throw refused('client: no such code was issued to this client');
    const terms: CodeTerms = JSON.parse(code.terms);
    // First, or whoever saw a public client's used code could end its tokens.
    checkTerms(form, terms);
    const reused = refused('reused: the code was already spent, so its sign-in is ended');
    try {
      if (code.sign_in_id !== null) throw reused;
      if (clock.now() >= code.expires_at) throw refused('expiry: the code has expired');
      return await issueApproved(issuer, request, terms, {
        nonce: terms.nonce,
        async spend(tx, signIn) {
          if (!(await codes.spend(tx, code, signIn.id))) throw reused;
        },
      });
    } catch (error) {
      const first = error === reused ? (await codes.find(text))?.sign_in_id : undefined;
      if (first) await signIns.end(first, 'code_reused', { address: visit.address });
      throw error;
    }
  };
}
