import { OAuthError } from '../../oauth/errors.js';
import type { Grant, Issuer } from '../../oauth/issuer.js';
import { requiredToken, requireGrant } from '../../oauth/request.js';
import { findHolder } from './holders.js';
import type { TicketKind } from './kind.js';
import { type SchemeParts, tryReading } from './ticket-scheme.js';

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
    if (!isFirst && now >= (row.exchanged_at ?? 0) + graceSeconds * 1000) {
      if (row.sign_in_id) await signIns.end(row.sign_in_id, 'refresh_token_reused', { address: request.visit.address });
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
      if (isFirst) await ledger.bind(reading, signIn.id);
      return response;
    } catch (error) {
      if (isFirst) await ledger.releaseExchange(reading).catch(() => {});
      throw error;
    }
  };
}
