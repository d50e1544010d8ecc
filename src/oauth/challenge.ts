import type { Refusal } from '../auth/policy.js';
import type { Outcome } from '../auth/scheme.js';

/** RFC 6750 section 3. */
export function bearerChallenge(realmName: string, refusal: Refusal, outcome: Outcome): string {
  const realm = `Bearer realm="${realmName}"`;
  if (!outcome) return realm;
  if (outcome.failure !== undefined) return `${realm}, error="invalid_token"`;
  if (refusal.code === 'insufficient_scope') {
    return `${realm}, error="insufficient_scope", scope="${refusal.scopes.join(' ')}"`;
  }
  // RFC 9470.
  const stepUp = `${realm}, error="insufficient_user_authentication"`;
  if (refusal.code === 'sign_in_too_old') return `${stepUp}, max_age="${refusal.maxAgeSeconds}"`;
  return refusal.code === 'second_factor_required' ? stepUp : realm;
}
