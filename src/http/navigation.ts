import type { RequestView } from './host.js';
import type { Site } from './site.js';

const MAX_RETURN_LENGTH = 4096;

/** Whether a person is loading a page, as opposed to a script or another program calling an API. */
export function isNavigation(request: RequestView): boolean {
  const destination = request.header('sec-fetch-dest');
  if (destination !== undefined) return ['document', 'iframe', 'frame'].includes(destination);
  if (request.header('x-requested-with') === 'XMLHttpRequest') return false;
  return request.header('sec-fetch-mode') === 'navigate' || (request.header('accept') ?? '').includes('text/html');
}

/** The path that `returnTo` names on this origin, or nothing. It is parsed as a browser would, then written anew. */
export function localPath(returnTo: string | null | undefined, origin: string): string | undefined {
  if (!returnTo || returnTo.length > MAX_RETURN_LENGTH || /[\p{Cc}\p{Cs}]/u.test(returnTo)) return undefined;
  if (!returnTo.startsWith('/') && !returnTo.startsWith(`${origin}/`)) return undefined;
  const url = URL.parse(returnTo, origin);
  // "/.//evil.example" is local, but its path is not once it stands alone.
  if (url?.origin !== origin || /^\/(\/|%2f|%5c)/i.test(url.pathname)) return undefined;
  const path = url.pathname + url.search + url.hash;
  // Escaping can make it nine times as long, and it goes into a header.
  return path.length <= MAX_RETURN_LENGTH ? path : undefined;
}

/** Like `localPath`, and also a URL of a sibling app that shares the site's sign-in. */
export function returnUrl(
  returnTo: string | null | undefined,
  site: Pick<Site, 'origin' | 'cookieDomain'>,
): string | undefined {
  const url = site.cookieDomain && returnTo ? URL.parse(returnTo) : null;
  const isSibling = url && site.origin.startsWith(url.protocol) && `.${url.hostname}`.endsWith(`.${site.cookieDomain}`);
  if (!url || !isSibling || url.origin === site.origin) return localPath(returnTo, site.origin);
  const path = localPath(returnTo, url.origin);
  return path && url.origin + path;
}

export function withQuery(path: string, parameters: Record<string, string | undefined>): string {
  const given = Object.entries(parameters).filter((entry): entry is [string, string] => entry[1] !== undefined);
  return given.length === 0 ? path : `${path}${path.includes('?') ? '&' : '?'}${new URLSearchParams(given)}`;
}
