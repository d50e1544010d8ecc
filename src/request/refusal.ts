import type { Refusal } from '../auth/policy.js';
import type { Authenticator } from '../auth/scheme.js';
import { HatcheckError } from '../base/errors.js';
import type { Reply, RequestView } from '../http/host.js';
import { isNavigation, localPath, withQuery } from '../http/navigation.js';
import { problem, redirect } from '../http/reply.js';
import { splitTicketUrl } from '../session/url-ticket.js';
import type { Authentication } from './authentication.js';
import type { Services } from './services.js';

const messages: Record<Refusal['code'], string> = {
  unauthenticated: 'Sign in first.',
  sign_in_too_old: 'This needs a recent sign-in. Sign in again.',
  second_factor_required: 'This needs a sign-in with a second factor.',
  forbidden: 'You do not have access to this.',
  insufficient_scope: 'This needs a token with more scope.',
};

export function refusalProblem(
  refusal: Refusal,
  schemes: readonly Authenticator[],
  authentication: Pick<Authentication, 'known'>,
): Reply {
  const error = new HatcheckError(refusal.code, messages[refusal.code]);
  if (refusal.code === 'forbidden') return problem(error);
  const challenges = schemes
    .filter((scheme) => {
      const principal = authentication.known(scheme)?.principal;
      return error.status === 401 || principal?.clientId || (principal && scheme.hasScopes);
    })
    .flatMap((scheme) => scheme.challenge(refusal, authentication.known(scheme)) ?? []);
  return problem(error, challenges.length > 0 ? { 'www-authenticate': [...new Set(challenges)].join(', ') } : {});
}

/** A person is sent to sign in, if that can help. Everybody else gets a status and a problem document. */
export function refuse(
  refusal: Refusal,
  schemes: readonly Authenticator[],
  request: RequestView,
  authentication: Authentication,
  { signInPath, site }: Services,
): Reply {
  const curable =
    refusal.code === 'unauthenticated' ||
    refusal.code === 'sign_in_too_old' ||
    refusal.code === 'second_factor_required';
  if (!curable || !signInPath || !schemes.some((scheme) => scheme.interactive) || !isNavigation(request)) {
    return refusalProblem(refusal, schemes, authentication);
  }
  const path = wayBack(request, site.origin);
  const returnTo = path && (signInPath.startsWith('/') ? path : site.origin + splitTicketUrl(path, site.basePath).url);
  const reason = refusal.code === 'unauthenticated' ? undefined : refusal.code;
  return redirect(withQuery(signInPath, { returnTo, reason }), canRepeat(request) ? 302 : 303);
}

export function canRepeat({ method }: RequestView): boolean {
  return method === 'GET' || method === 'HEAD';
}

/** The browser comes back with a GET, which a form's target may not answer: then it returns to the form. */
export function wayBack(request: RequestView, origin: string): string | undefined {
  return localPath(canRepeat(request) ? request.url : request.header('referer'), origin);
}
