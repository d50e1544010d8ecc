import { stringifySetCookie } from 'cookie';
import { z } from 'zod';
import { DAY_SECONDS, secondsUntil } from '../base/clock.js';
import { HatcheckError, messageOf } from '../base/errors.js';
import { parseOptions } from '../base/validate.js';
import { canonicalDomain, domainFault } from './domain.js';
import type { CookieOptions, CookieReadOptions } from './types.js';

const MAX_LIFE_DAYS = 400;
const NAME = /^[!-:<>-~]{1,256}$/;
// Browsers match prefixes in any case.
const SECURE_PREFIX = /^__(secure|host|http)-/i;
const HOST_PREFIX = /^__host-/i;
const HTTP_PREFIX = /^__(host-)?http-/i;

const readSchema = z.strictObject({ protect: z.enum(['signed', 'encrypted']).optional() });

const writeSchema = readSchema.extend({
  path: z
    .string()
    .max(1024, 'must be at most 1024 characters')
    .regex(/^\/[!$-:=@-~]*$/, 'must start with "/" and be percent-encoded, with no ";", query or fragment')
    .optional(),
  domain: z.string().max(254, 'is too long').transform(canonicalDomain).optional(),
  maxAgeSeconds: z.number().int('must be a whole number').optional(),
  expires: z.date('must be a valid Date').optional(),
  httpOnly: z.boolean().optional(),
  sameSite: z.enum(['lax', 'strict', 'none']).optional(),
  partitioned: z.boolean().optional(),
});

/** `name` must have passed `checkName`. `reason` never quotes the value. */
export function cookieError(name: string, reason: string): HatcheckError {
  return new HatcheckError('invalid_cookie', `The cookie "${name}" cannot be written. ${reason}`);
}

export function isCookieName(name: unknown): boolean {
  return typeof name === 'string' && NAME.test(name);
}

export function checkName(name: string): void {
  if (isCookieName(name)) return;
  const rule = 'must be 1 to 256 visible ASCII characters, with no ";" or "="';
  throw new HatcheckError('invalid_cookie', `The name of a cookie ${rule}.`);
}

export function needsSecure(name: string): boolean {
  return SECURE_PREFIX.test(name);
}

export function isHostOnly(name: string): boolean {
  return HOST_PREFIX.test(name);
}

/** A read takes the options of a write, so that one object serves both. */
export function protectionIn(options: CookieReadOptions | undefined): CookieReadOptions['protect'] {
  return options === undefined ? undefined : parseCookieOptions(options).protect;
}

export function parseCookieOptions(options: CookieOptions): CookieOptions {
  try {
    return parseOptions(writeSchema, options, 'cookie options');
  } catch (error) {
    throw new HatcheckError('invalid_cookie', messageOf(error));
  }
}

/** Why a browser would drop a cookie with this name and these options, if it would. */
export function placeFault(
  name: string,
  { path = '/', domain, httpOnly, sameSite, partitioned }: CookieOptions,
  site: { url: string; secure: boolean },
): string | undefined {
  const needsHttps =
    SECURE_PREFIX.exec(name)?.[0] ?? (sameSite === 'none' ? 'SameSite=None' : partitioned && 'Partitioned');
  if (needsHttps && !site.secure) return `${needsHttps} needs a Secure cookie, and so a url that is https.`;
  if (isHostOnly(name) && (path !== '/' || domain !== undefined)) return '__Host- needs the path "/" and no domain.';
  if (HTTP_PREFIX.test(name) && httpOnly === false) return 'Its prefix needs httpOnly.';
  const fault = domain === undefined ? undefined : domainFault(domain, new URL(site.url).hostname);
  return fault && `Its domain would be refused. ${fault}`;
}

export function lifetimeFault({ maxAgeSeconds, expires }: CookieOptions, now: number): string | undefined {
  if (expires && maxAgeSeconds !== undefined) return 'Give maxAgeSeconds or expires, not both.';
  const seconds = expires ? (expires.getTime() - now) / 1000 : maxAgeSeconds;
  if (seconds === undefined) return undefined;
  if (seconds <= 0) return 'Its expiry is not in the future. To remove a cookie, use delete.';
  return seconds > MAX_LIFE_DAYS * DAY_SECONDS
    ? `Browsers keep a cookie for at most ${MAX_LIFE_DAYS} days.`
    : undefined;
}

export function expiryOf({ maxAgeSeconds, expires }: CookieOptions, now: number): number | undefined {
  return maxAgeSeconds === undefined ? expires?.getTime() : now + maxAgeSeconds * 1000;
}

/** What tells apart two cookies of one name in a browser. */
export function placeOf({ path = '/', domain = '', partitioned = false }: CookieOptions): string {
  return `${path};${domain};${partitioned}`;
}

/** What follows the value in a `Set-Cookie` line. A date also goes as Max-Age, which a wrong clock cannot upset. */
export function attributeText(options: CookieOptions, secure: boolean, now: number, isRemoval = false): string {
  const expires = isRemoval ? undefined : options.expires;
  const lifetime = expires ? secondsUntil(expires.getTime(), now) : options.maxAgeSeconds;
  return stringifySetCookie({
    name: '_',
    value: '',
    path: options.path ?? '/',
    domain: options.domain,
    maxAge: isRemoval ? 0 : lifetime,
    expires,
    httpOnly: options.httpOnly ?? true,
    sameSite: options.sameSite ?? 'lax',
    partitioned: options.partitioned,
    secure,
  }).slice('_='.length);
}
