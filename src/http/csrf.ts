import { HatcheckError } from '../base/errors.js';
import type { RequestView } from './host.js';

export function isSafeMethod(method: string): boolean {
  return method === 'GET' || method === 'HEAD' || method === 'OPTIONS';
}

/** Whether a browser sent an unsafe request on behalf of a page that the app does not trust. */
export type ForgeryCheck = (request: RequestView) => boolean;

export function forgeryCheck(trustedOrigins: readonly string[]): ForgeryCheck {
  const trusted = new Set(trustedOrigins);
  return (request) => {
    if (isSafeMethod(request.method)) return false;
    const site = request.header('sec-fetch-site');
    if (site === 'same-origin' || site === 'none') return false;
    const origin = request.header('origin');
    // Every browser sends at least one of the two with an unsafe request.
    return origin === undefined ? site !== undefined : !trusted.has(origin);
  };
}

export function crossSiteRequest(): HatcheckError {
  return new HatcheckError(
    'cross_site_request',
    'The request came from a page on another origin. If that page is yours, add it to csrf.trustedOrigins.',
  );
}
