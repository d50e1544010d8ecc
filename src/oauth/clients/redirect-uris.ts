import { z } from 'zod';
import { isLoopback } from '../../http/site.js';

/** A browser runs these or reads them itself, so no app can be behind one. */
const BROWSER_SCHEMES = /^(javascript|vbscript|data|blob|file|filesystem|about|view-source|ftp|wss?|intent):$/;
const LOOPBACK_PORT = /^(http:\/\/(?:127\.0\.0\.1|\[::1\]|localhost))(?::\d{1,5})?(?=[/?]|$)/;

function faultOf(uri: string): string | undefined {
  const url = /^[\x21-\x7e]{1,512}$/.test(uri) ? URL.parse(uri) : null;
  if (!url) return 'must be an absolute URI of at most 512 ASCII characters';
  if (/[#*\\]/.test(uri)) return 'must have no fragment, wildcard or backslash';
  if (url.username || url.password) return 'must have no user name or password';
  if (BROWSER_SCHEMES.test(url.protocol)) return `must not use the scheme ${url.protocol}`;
  if (/^https?:$/.test(url.protocol) && !/^https?:\/\/[^/]/.test(uri)) return 'must begin with https://';
  return url.protocol === 'http:' && !isLoopback(url.hostname) ? 'must use https, unless it is on loopback' : undefined;
}

/** RFC 9700 section 2.6 and RFC 8252 section 7: https, loopback, or a native app's own scheme. */
export const redirectUriSchema = z.string().superRefine((uri, context) => {
  const message = faultOf(uri);
  if (message) context.addIssue({ code: 'custom', message });
});

/** One that Hatcheck calls itself. */
export const webUriSchema = redirectUriSchema.regex(/^https?:/, 'must use https, or http on loopback');

/** Compared as text (RFC 9700 section 2.1). Only a loopback port may differ, since a native app takes any free one. */
export function isRegistered(uri: string, registered: readonly string[]): boolean {
  const portless = (each: string): string => each.replace(LOOPBACK_PORT, '$1');
  return URL.canParse(uri) && registered.some((each) => portless(each) === portless(uri));
}
