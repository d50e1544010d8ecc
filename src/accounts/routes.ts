import { type Principal, profileOf } from '../auth/principal.js';
import type { HatcheckError } from '../base/errors.js';
import type { Maybe } from '../base/maybe.js';
import { readJson } from '../http/body.js';
import { credentialsIn, type Reply } from '../http/host.js';
import { json, problem, reply } from '../http/reply.js';
import { refusalProblem } from '../request/refusal.js';
import type { Handler, Route } from '../request/routes.js';
import type { Visit } from '../request/visit.js';
import type { AccountFlows } from './flows.js';

function unauthenticated(visit: Visit): Reply {
  return refusalProblem({ code: 'unauthenticated' }, visit.services.schemes.defaults, visit.authentication);
}

function signedIn(handler: (visit: Visit, user: Principal) => Maybe<Reply>): Handler {
  return async (visit) => {
    await visit.identify();
    return visit.user ? handler(visit, visit.user) : unauthenticated(visit);
  };
}

async function signOut(visit: Visit): Promise<Reply> {
  const { schemes } = visit.services;
  const outcomes = await Promise.all(
    schemes.all.map((scheme) => scheme.signOut && visit.authentication.outcome(scheme)),
  );
  const isTokenRefused =
    credentialsIn(visit.header('authorization'), 'bearer') !== undefined &&
    outcomes.some((outcome) => outcome?.failure);
  // A client whose token is refused hears so here as on any route, though an expired one does end its sign-in.
  const answer =
    isTokenRefused && !outcomes.some((outcome) => outcome?.principal) ? unauthenticated(visit) : reply(204);
  await visit.signOut();
  return answer;
}

/** RFC 9110 section 15.5.2: every 401 has a challenge. */
function describeSignInError(error: HatcheckError, visit: Visit): Reply {
  return problem(error, error.status === 401 ? { 'www-authenticate': visit.services.cookieScheme.challenge() } : {});
}

/** `allowsOrigin` opens the routes that a token client needs to the origins of such clients. */
export function accountRoutes(flows: AccountFlows, allowsOrigin: Route['allowsOrigin']): Route[] {
  return [
    {
      path: '/auth/register',
      allowsOrigin,
      POST: async (visit) => json(201, (await flows.register(visit, await readJson(visit.host))).profile),
    },
    {
      path: '/auth/sign-in',
      describeError: describeSignInError,
      POST: async (visit) => json(200, profileOf(await flows.signIn(visit, await readJson(visit.host), 'json'))),
    },
    { path: '/auth/sign-out', allowsOrigin, POST: signOut },
    { path: '/auth/me', allowsOrigin, GET: signedIn((_, user) => json(200, profileOf(user))) },
    {
      path: '/auth/password',
      allowsOrigin,
      POST: signedIn(async (visit, user) => {
        await flows.changePassword(visit, user, await readJson(visit.host));
        return reply(204);
      }),
    },
  ];
}
