import type { CookieProbe } from './types.js';

const MARK = 'cookie-probe';

/** The answer for a request that brought none of our cookies. The mark in the URL is what rules out a loop. */
export function probeWithoutCookies(url: string): CookieProbe {
  const query = /^[^?#]*(\?[^#]*)/.exec(url)?.[1] ?? '';
  // Only a query, which a browser resolves against the page that it asked for: it cannot lead to another site.
  const { search, searchParams } = new URL(query, 'http://localhost');
  if (searchParams.has(MARK)) return { answer: 'no' };
  return { answer: 'unknown', retryUrl: `${search ? `${search}&` : '?'}${MARK}=1` };
}
