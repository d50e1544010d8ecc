import type { OtherRevocation } from '../../oauth/endpoints/revoke.js';
import { OAuthError } from '../../oauth/errors.js';
import type { Grant, Issuer } from '../../oauth/issuer.js';
import { requiredToken, requireGrant } from '../../oauth/request.js';
import { findHolder } from './holders.js';
import type { TicketKind } from './kind.js';
import { endTicket, type SchemeParts, tryReading } from './ticket-scheme.js';

function refused(reason: string): OAuthError {
  return new OAuthError('invalid_grant', 'The refresh token is expired, revoked or not of this client.', reason);
}

/**
 * Takes an OWIN refresh token in the refresh grant. As with Hatcheck's own, parallel uses all succeed, and a later one
 * ends the sign-in that the first began.
 */
export function owinRefreshGrant(
  format: Pick<TicketKind, 'read'>,
  parts: SchemeParts,
  issuer: Issuer,
  graceSeconds: number,
): Grant {
  const { store, ledger, signIns } = parts;
  return async (request) => {
    const { client } = request.known;
    const now = store.clock.now();
    const reading = tryReading(format, requiredToken(request.form, 'refresh_token'));
    if ('failure' in reading) throw refused(reading.failure);
    if (reading.expiresAt === undefined || now > reading.expiresAt)
      throw refused('expiry: the OWIN refresh token has expired');
    if ((reading.clientId ?? client.id) !== client.id) throw refused('client: the token was issued to another client');
    requireGrant(client, request.grantType);
    const holder = await findHolder(store.db, reading);
    if (holder.failure !== undefined) throw refused(holder.failure);

    const { isFirst, row } = await ledger.claimExchange(reading);
    const { address } = request.visit;
    if (row.revoked) throw refused('revoked: the OWIN refresh token was revoked');
    if (!isFirst && now >= (row.exchanged_at ?? 0) + graceSeconds * 1000) {
      const userId = holder.subject.profile.id;
      await endTicket(parts, reading, { userId, scheme: 'owin-bearer', address, reason: 'refresh_token_reused' });
      throw refused('reused: the OWIN refresh token was already exchanged');
    }
    if (row.sign_in_id && (await parts.live.find(row.sign_in_id)).failure)
      throw refused('revoked: the sign-in has ended');
    // Never the client's whole list, or the holder could gain scopes by naming another client.
    const scopes = reading.scopes.filter((scope) => client.scopes.includes(scope));
    try {
      const { response, signIn } = await issuer.begin(request, holder.subject, scopes, {
        methods: [...reading.methods],
        authenticatedAt: 0,
      });
      if (await ledger.bind(reading, signIn.id)) return response;
      await signIns.end(signIn.id, 'revoked', { address });
      throw refused('revoked: the OWIN refresh token was revoked');
    } catch (error) {
      if (isFirst) await ledger.releaseExchange(reading).catch(() => {});
      throw error;
    }
  };
}

/** For the revocation endpoint. False for a token that is none of these. */
export function owinRevocation(formats: readonly Pick<TicketKind, 'read'>[], parts: SchemeParts): OtherRevocation {
  return async (token, { clientId, address }) => {
    const reading = formats.map((format) => tryReading(format, token)).find((each) => 'id' in each);
    if (!reading) return false;
    if ((reading.clientId ?? clientId) !== clientId)
      throw new OAuthError('invalid_grant', 'The token was issued to another client.');
    await endTicket(parts, reading, { userId: undefined, scheme: 'owin-bearer', address, reason: 'revoked' });
    return true;
  };
}
