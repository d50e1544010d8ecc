import { ByteReader, ByteWriter, fromBase64Url } from './bytes.js';
import { AspNetConfigError, type Codec, type Envelope, FormatFault } from './faults.js';
import { framework45Envelope, legacyEnvelope, type MachineKey, parseMachineKey } from './machine-key.js';

/** ASP.NET refuses a longer one, and does not split it. */
const MAX_LENGTH = 4096;
const UNIX_EPOCH_TICKS = 621_355_968_000_000_000n;
const MAX_TICKS = 3_155_378_975_999_999_999n;
const TICKS_PER_MS = 10_000n;

/** A `FormsAuthenticationTicket`. */
export interface FormsTicket {
  /** The app's own number. `SetAuthCookie` writes 2. */
  version: number;
  name: string;
  issued: Date;
  expires: Date;
  isPersistent: boolean;
  userData: string;
  cookiePath: string;
  /** The same times in .NET ticks, which are finer than a Date. They are written if they agree with the Dates. */
  issueTicks?: bigint;
  expirationTicks?: bigint;
}

export interface FormsSettings {
  machineKey: MachineKey;
  /** `protection` defaults to `All`. */
  forms?: { protection?: string | undefined } | undefined;
}

function dateOf(ticks: bigint): Date {
  if (ticks < 0n || ticks > MAX_TICKS) throw new FormatFault('malformed: a date is out of range');
  return new Date(Number(ticks / TICKS_PER_MS - UNIX_EPOCH_TICKS / TICKS_PER_MS));
}

function ticksOf(date: Date, exact: bigint | undefined): bigint {
  const ticks = Number.isNaN(date.getTime()) ? -1n : BigInt(date.getTime()) * TICKS_PER_MS + UNIX_EPOCH_TICKS;
  if (ticks < 0n || ticks > MAX_TICKS) throw new RangeError('A date in a ticket must be in the years 1 to 9999.');
  return exact !== undefined && exact / TICKS_PER_MS === ticks / TICKS_PER_MS ? exact : ticks;
}

export function serializeFormsTicket(ticket: FormsTicket): Buffer {
  const writer = new ByteWriter().byte(1).byte(ticket.version).int64(ticksOf(ticket.issued, ticket.issueTicks));
  writer.byte(0xfe).int64(ticksOf(ticket.expires, ticket.expirationTicks)).bool(ticket.isPersistent);
  return writer.wideString(ticket.name).wideString(ticket.userData).wideString(ticket.cookiePath).byte(0xff).toBuffer();
}

export function parseFormsTicket(bytes: Buffer): FormsTicket {
  const reader = new ByteReader(bytes);
  const expectByte = (value: number): void => {
    if (reader.byte() !== value) throw new FormatFault('malformed: not a Forms ticket');
  };
  expectByte(1);
  const [version, issueTicks] = [reader.byte(), reader.int64()];
  expectByte(0xfe);
  const [expirationTicks, isPersistent] = [reader.int64(), reader.bool()];
  const [name, userData, cookiePath] = [reader.wideString(), reader.wideString(), reader.wideString()];
  expectByte(0xff);
  reader.expectEnd();
  const [issued, expires] = [dateOf(issueTicks), dateOf(expirationTicks)];
  return { version, name, issued, expires, isPersistent, userData, cookiePath, issueTicks, expirationTicks };
}

/** Hex in a cookie; in a URL, base64url followed by the number of "=" that were dropped. */
function decodeText(text: string): Buffer {
  if (text.length > MAX_LENGTH) throw new FormatFault(`malformed: it is over ${MAX_LENGTH} characters`);
  if (text.length % 2 === 0 && /^[\da-f]+$/i.test(text)) return Buffer.from(text, 'hex');
  const body = text.slice(0, -1);
  if (text.at(-1) !== String((4 - (body.length % 4)) % 4))
    throw new FormatFault('malformed: it is neither hex nor a URL token');
  return fromBase64Url(body);
}

function envelopeOf({ machineKey, forms }: FormsSettings): Envelope {
  const wanted = (forms?.protection ?? 'All').toLowerCase();
  const protection = (['All', 'Encryption', 'Validation'] as const).find((name) => name.toLowerCase() === wanted);
  if (!protection) {
    throw new AspNetConfigError(
      'forms protection must be All, Encryption or Validation: with None, anybody can write a ticket. ' +
        'In the ASP.NET app, set protection="All".',
    );
  }
  const key = parseMachineKey(machineKey);
  return key.isLegacy ? legacyEnvelope(key, protection) : framework45Envelope(key, 'FormsAuthentication.Ticket', []);
}

export function formsCodec(settings: FormsSettings): Codec<FormsTicket> {
  const envelope = envelopeOf(settings);
  return {
    open(text) {
      const payload = decodeText(text);
      const plaintext = envelope.open(payload);
      return { ticket: parseFormsTicket(plaintext), plaintext, payload };
    },
    write(ticket) {
      const text = envelope.seal(serializeFormsTicket(ticket)).toString('hex').toUpperCase();
      if (text.length > MAX_LENGTH)
        throw new RangeError(`A Forms ticket may have ${MAX_LENGTH} characters. Shorten its user data.`);
      return text;
    },
  };
}
