import { HatcheckError } from '../base/errors.js';
import type { Logger } from '../base/log.js';
import type { Maybe } from '../base/maybe.js';
import { answerPreflight, applyCors, type CorsGrant, isPreflight } from '../http/cors.js';
import { crossSiteRequest } from '../http/csrf.js';
import type { Reply } from '../http/host.js';
import { problem } from '../http/reply.js';
import { publicError } from './failure.js';
import type { Visit } from './visit.js';

const METHODS = ['GET', 'POST', 'PUT', 'PATCH', 'DELETE'] as const;

export type Method = (typeof METHODS)[number];
/** The decoded values of a path's `:names`. */
export type Params = Readonly<Record<string, string>>;
export type Handler = (visit: Visit, params: Params) => Maybe<Reply>;

/** One of Hatcheck's own paths. */
export interface Route extends Partial<Record<Method, Handler>> {
  /** Below the site's base path, unless `atRoot`. A segment such as `:id` matches any. */
  path: string;
  atRoot?: boolean;
  /** The path matches in any case, as on IIS. */
  anyCase?: boolean;
  /** Who may call it from another origin, without cookies, beside `cors.origins`. `none` shuts those out too. */
  allowsOrigin?: 'any' | 'none' | ((origin: string) => Maybe<boolean>);
  /** It neither reads nor sets cookies, so a forged request gains nothing. */
  ignoresCookies?: boolean;
  /** Its own shape for errors. Default: a problem document. */
  describeError?: (error: HatcheckError, visit: Visit) => Reply;
}

async function grantFor(route: Route, origin: string | undefined, general: CorsGrant): Promise<CorsGrant> {
  if (route.allowsOrigin === 'none') return undefined;
  if (route.allowsOrigin === 'any') return general ?? { origin: '*', credentials: false };
  if (general || origin === undefined) return general;
  return (await route.allowsOrigin?.(origin)) ? { origin, credentials: false } : undefined;
}

function allowedMethods(route: Route): string {
  return METHODS.filter((method) => route[method])
    .join(', ')
    .replace('GET', 'GET, HEAD');
}

async function* logged(stream: AsyncIterable<string> | Iterable<string>, log: Logger): AsyncIterable<string> {
  try {
    yield* stream;
  } catch (error) {
    throw publicError(error, log);
  }
}

export async function serveRoute(
  { route, params }: { route: Route; params: Params },
  visit: Visit,
  generalGrant: CorsGrant,
): Promise<Reply> {
  const { method, services } = visit;
  try {
    const grant = await grantFor(route, visit.header('origin'), generalGrant);
    applyCors(visit.host, grant);
    if (isPreflight(visit)) return answerPreflight(visit, grant);
    const known = METHODS.find((each) => each === (method === 'HEAD' ? 'GET' : method));
    const handler = known && route[known];
    if (!handler) {
      visit.host.setHeader('allow', allowedMethods(route));
      throw new HatcheckError('method_not_allowed', `This route takes ${allowedMethods(route)}, not ${method}.`);
    }
    // A page that was granted access may call with a token. If it sends a cookie too, the scheme refuses that.
    if (!route.ignoresCookies && !grant && visit.isForged) throw crossSiteRequest();
    const answer = await handler(visit, params);
    if (!answer.stream) return answer;
    return { ...answer, stream: logged(method === 'HEAD' ? [] : answer.stream, services.log) };
  } catch (error) {
    const told = publicError(error, services.log);
    return route.describeError ? route.describeError(told, visit) : problem(told);
  }
}
