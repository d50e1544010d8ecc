// What OWIN's and ASP.NET Core's tickets have in common.
import type { ByteReader, ByteWriter } from './bytes.js';
import { FormatFault } from './faults.js';

const SOAP = 'http://schemas.xmlsoap.org/ws/2005/05/identity/claims';

export const claimTypes = {
  id: `${SOAP}/nameidentifier`,
  name: `${SOAP}/name`,
  email: `${SOAP}/emailaddress`,
  role: 'http://schemas.microsoft.com/ws/2008/06/identity/claims/role',
  securityStamp: 'AspNet.Identity.SecurityStamp',
  identityProvider: 'http://schemas.microsoft.com/accesscontrolservice/2010/07/claims/identityprovider',
} as const;

const STRING = 'http://www.w3.org/2001/XMLSchema#string';
export const LOCAL_AUTHORITY = 'LOCAL AUTHORITY';
/** Stands for the default of a field. */
const DEFAULT = '\0';

export type Pairs = [key: string, value: string][];

/** Reading fills in every field. Writing needs only `type` and `value`. */
export interface TicketClaim {
  type: string;
  value: string;
  valueType?: string;
  issuer?: string;
  originalIssuer?: string;
  /** ASP.NET Core only. */
  properties?: Pairs;
}

/** A `ClaimsIdentity`. */
export interface TicketIdentity {
  authenticationType: string;
  nameClaimType?: string;
  roleClaimType?: string;
  claims: TicketClaim[];
  bootstrapContext?: string | null;
}

function readOr(reader: ByteReader, fallback: string): string {
  const text = reader.string();
  return text === DEFAULT ? fallback : text;
}

function writeOr(writer: ByteWriter, text: string | undefined, fallback: string): void {
  // It would be read back as the default: a claim type as the name claim, an issuer as the local authority.
  if (text === DEFAULT) throw new TypeError('A claim type, value type or issuer cannot be the single character NUL.');
  writer.string(text === undefined || text === fallback ? DEFAULT : text);
}

export function readPairs(reader: ByteReader): Pairs {
  return reader.list(() => [reader.string(), reader.string()]);
}

export function writePairs(writer: ByteWriter, pairs: Pairs): void {
  writer.list(pairs, ([key, value]) => writer.string(key).string(value));
}

/** An identity up to the end of its claims. */
export function readIdentity(reader: ByteReader, withClaimProperties: boolean): TicketIdentity {
  const authenticationType = reader.string();
  const [nameClaimType, roleClaimType] = [readOr(reader, claimTypes.name), readOr(reader, claimTypes.role)];
  const claims = reader.list((): TicketClaim => {
    const [type, value] = [readOr(reader, nameClaimType), reader.string()];
    const [valueType, issuer] = [readOr(reader, STRING), readOr(reader, LOCAL_AUTHORITY)];
    const claim = { type, value, valueType, issuer, originalIssuer: readOr(reader, issuer) };
    return withClaimProperties ? { ...claim, properties: readPairs(reader) } : claim;
  });
  return { authenticationType, nameClaimType, roleClaimType, claims };
}

export function writeIdentity(writer: ByteWriter, identity: TicketIdentity, withClaimProperties: boolean): void {
  writer.string(identity.authenticationType);
  writeOr(writer, identity.nameClaimType, claimTypes.name);
  writeOr(writer, identity.roleClaimType, claimTypes.role);
  writer.list(identity.claims, (claim) => {
    writeOr(writer, claim.type, identity.nameClaimType ?? claimTypes.name);
    writer.string(claim.value);
    writeOr(writer, claim.valueType, STRING);
    writeOr(writer, claim.issuer, LOCAL_AUTHORITY);
    writeOr(writer, claim.originalIssuer, claim.issuer ?? LOCAL_AUTHORITY);
    if (withClaimProperties) writePairs(writer, claim.properties ?? []);
  });
}

/** `AuthenticationProperties`, with which a ticket ends. */
export function readProperties(reader: ByteReader): Pairs {
  if (reader.int32() !== 1) throw new FormatFault('malformed: the properties have an unknown version');
  const properties = readPairs(reader);
  reader.expectEnd();
  return properties;
}

export function writeProperties(writer: ByteWriter, properties: Pairs): Buffer {
  writePairs(writer.int32(1), properties);
  return writer.toBuffer();
}

export function propertyOf(properties: Pairs, key: string): string | undefined {
  return properties.find(([name]) => name === key)?.[1];
}

/** `.issued` or `.expires`. One that cannot be read is a fault, or the ticket would never expire. */
export function dateProperty(properties: Pairs, key: '.issued' | '.expires'): Date | undefined {
  const text = propertyOf(properties, key);
  if (text === undefined) return undefined;
  const date = new Date(text);
  // Date would read almost anything, and takes the year 0049 for 2049.
  if (Number.isNaN(date.getTime()) || date.toUTCString() !== text)
    throw new FormatFault(`malformed: ${key} is not a date`);
  return date;
}
