import { HatcheckError } from '../base/errors.js';
import { isSafeMethod } from '../http/csrf.js';
import type { Reply } from '../http/host.js';
import { problem } from '../http/reply.js';
import type { Visit } from './visit.js';

const COOKIE = 'XSRF-TOKEN';
export const CSRF_FIELD = '_csrf';

/** Gives the browser's scripts a token that is good now. Images and the like are left cacheable. */
export function keepXsrfCookie(visit: Visit, signInChanged: boolean): void {
  const isPageOrScript = ['document', 'iframe', 'empty'].includes(visit.header('sec-fetch-dest') ?? 'empty');
  // A cross-site request arrives without the browser's cookies, so it must not replace them.
  const sawAllCookies = isSafeMethod(visit.host.method)
    ? visit.header('sec-fetch-site') !== 'cross-site' || visit.header('sec-fetch-dest') === 'document'
    : !visit.isForged;
  const mayUseCookies = visit.header('authorization') === undefined && visit.method !== 'OPTIONS';
  const isDue =
    signInChanged ||
    (isPageOrScript && sawAllCookies && mayUseCookies && !visit.verifyCsrfToken(visit.cookies.get(COOKIE)));
  if (isDue)
    visit.cookies.set(COOKIE, visit.csrfToken(), { httpOnly: false, domain: visit.services.site.cookieDomain });
}

/** Whether the request must show a token: it is unsafe as it was sent, and not one that only a token could have signed. */
export function needsCsrfToken(visit: Visit): boolean {
  const scheme = visit.services.schemes.all.find(({ name }) => name === visit.user?.scheme);
  return !isSafeMethod(visit.host.method) && (!scheme || (scheme.ambient && !scheme.isExplicit?.(visit)));
}

/** For `requireCsrfToken` in each adapter. `field` is the form's `_csrf`, from whatever parsed the body. */
export function checkCsrfToken(visit: Visit, field: unknown): Reply | undefined {
  const given = [visit.header('x-xsrf-token'), visit.header('x-csrf-token'), field];
  if (!needsCsrfToken(visit) || given.some((token) => visit.verifyCsrfToken(token))) return undefined;
  const message = `The CSRF token is missing or out of date. Send it as X-XSRF-TOKEN or in the field ${CSRF_FIELD}.`;
  return problem(new HatcheckError('invalid_csrf_token', message));
}
