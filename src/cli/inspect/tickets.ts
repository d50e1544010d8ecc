// Says what the decrypted bytes of an ASP.NET value hold.
import { claimTypes, dateProperty, type Pairs, propertyOf, type TicketIdentity } from '../../aspnet/formats/claims.js';
import { parseCoreTicket } from '../../aspnet/formats/core.js';
import { orUndefined } from '../../aspnet/formats/faults.js';
import { parseOwinTicket, unzip } from '../../aspnet/formats/owin.js';
import type { Finding } from './finding.js';

const owinFormats = new Map([
  ['Access_Token', 'owin-access-token'],
  ['Refresh_Token', 'owin-refresh-token'],
  ['Authentication_Code', 'owin-authorization-code'],
]);

function summaryOf(identities: TicketIdentity[], properties: Pairs): Omit<Finding, 'format'> {
  const valuesOf = (typeIn: (identity: TicketIdentity) => string | undefined): string[] =>
    identities.flatMap((identity) =>
      identity.claims.filter(({ type }) => type === typeIn(identity)).map(({ value }) => value),
    );
  return {
    id: valuesOf(() => claimTypes.id)[0],
    name: valuesOf((identity) => identity.nameClaimType)[0],
    roles: valuesOf((identity) => identity.roleClaimType),
    issued: orUndefined(() => dateProperty(properties, '.issued')),
    expires: orUndefined(() => dateProperty(properties, '.expires')),
    isPersistent: propertyOf(properties, '.persistent') !== undefined,
  };
}

export function describeMachineKey(decrypted: Buffer, purposes: readonly string[]): Finding {
  const plaintext = orUndefined(() => unzip(decrypted)) ?? decrypted;
  const rest = { purposes, plaintextHex: plaintext.toString('hex') };
  const ticket = orUndefined(() => parseOwinTicket(plaintext));
  if (!ticket) return { format: 'machine-key', ...rest };
  const isCookie = purposes[0]?.endsWith('.CookieAuthenticationMiddleware');
  const format = isCookie ? 'owin-cookie' : (owinFormats.get(purposes[1] ?? '') ?? 'owin-ticket');
  return { format, ...summaryOf([ticket], ticket.properties), ...ticket, ...rest };
}

export function describeDataProtection(plaintext: Buffer, purposes: readonly string[], keyId: string): Finding {
  const rest = { keyId, purposes, plaintextHex: plaintext.toString('hex') };
  const ticket = orUndefined(() => parseCoreTicket(plaintext));
  if (!ticket) return { format: 'data-protection', ...rest };
  const format = purposes[0]?.endsWith('.CookieAuthenticationMiddleware') ? 'core-cookie' : 'core-ticket';
  return { format, ...summaryOf(ticket.identities, ticket.properties), ...ticket, ...rest };
}
