import { reply } from '../../http/reply.js';
import type { Handler } from '../../request/routes.js';
import type { AccessTokens } from '../access-tokens.js';
import type { ClientAuthenticator } from '../clients/authenticate.js';
import { OAuthError } from '../errors.js';
import type { RefreshTokens } from '../refresh-tokens.js';
import { readOAuthForm, requiredToken } from '../request.js';
import type { Revocation } from '../revocation.js';

/** Revokes a token that another system issued, and says whether it was one. */
export type OtherRevocation = (token: string, by: { clientId: string; address: string }) => Promise<boolean>;

interface Dependencies {
  otherRevocations: readonly OtherRevocation[];
  authenticator: ClientAuthenticator;
  accessTokens: AccessTokens;
  refreshTokens: RefreshTokens;
  revocation: Revocation;
}

/** RFC 7009. Either token of a sign-in ends all of it. A token that is unknown is as good as revoked: 200. */
export function revocationEndpoint({
  authenticator,
  accessTokens,
  refreshTokens,
  revocation,
  otherRevocations,
}: Dependencies): Handler {
  return async (visit) => {
    const form = await readOAuthForm(visit, 'token');
    const { client } = await authenticator.authenticate(visit, form);
    const token = requiredToken(form, 'token');
    const origin = { address: visit.address };
    const checkHolder = (clientId: string | null): void => {
      if (clientId !== client.id) throw new OAuthError('invalid_grant', 'The token was issued to another client.');
    };

    const access = await accessTokens.verify(token, true);
    if (access.failure === undefined) {
      checkHolder(access.payload.client_id);
      await revocation.revoke(access.payload, 'revoked', origin);
      return reply(200);
    }
    for (const revoke of otherRevocations)
      if (await revoke(token, { clientId: client.id, ...origin })) return reply(200);
    const refresh = await refreshTokens.find(token);
    const signIn = refresh && (await visit.services.liveSignIns.find(refresh.sign_in_id));
    if (signIn && signIn.failure === undefined) {
      checkHolder(signIn.row.client_id);
      await visit.services.signIns.end(signIn.row.id, 'revoked', origin);
    } else {
      const reason = signIn?.failure ?? (token.includes('.') ? access.failure : 'no such refresh token is stored');
      visit.services.log.info({ clientId: client.id, reason }, 'a revocation ended nothing');
    }
    return reply(200);
  };
}
