import type { Policy } from '../auth/policy.js';
import { HatcheckError } from '../base/errors.js';
import { andThen, type Maybe } from '../base/maybe.js';
import { answerPreflight, applyCors, type CorsGrant, isPreflight } from '../http/cors.js';
import { crossSiteRequest } from '../http/csrf.js';
import { type Host, pathOf, type Reply } from '../http/host.js';
import { isNavigation, localPath } from '../http/navigation.js';
import { pathMatcher } from '../http/path-patterns.js';
import { redirectIfExpired } from './expiry.js';
import { type RouteMatch, RouteTable } from './route-table.js';
import { type Route, serveRoute } from './routes.js';
import type { Services } from './services.js';
import { Visit } from './visit.js';

const goOn = (): undefined => undefined;

interface PipelineSettings {
  cors: { origins: readonly string[]; credentials: boolean };
  csrf: { exempt: readonly string[] };
}

/** The way that every request takes before it reaches the app. */
export class Pipeline {
  readonly routes: RouteTable;
  readonly #corsOrigins: Set<string>;
  readonly #isAnonymous: (path: string) => boolean;
  readonly #isExempt: (path: string) => boolean;
  readonly #defaultPolicy: Policy | undefined;

  constructor(
    readonly services: Services,
    routes: readonly Route[],
    private readonly settings: PipelineSettings,
  ) {
    const { site, auth, schemes, signInPath } = services;
    this.routes = new RouteTable(routes, site.basePath);
    this.#corsOrigins = new Set(settings.cors.origins);
    this.#isExempt = pathMatcher(settings.csrf.exempt);
    // The app's own sign-in page must be open, or the default policy would send visitors round in a circle.
    const openPages = [signInPath, services.sessions.settings.expiredPath].flatMap((page) => {
      const url = localPath(page, site.origin)?.replace(/#.*/, '');
      return url ? pathOf(services.router?.({ method: 'GET', url, header: () => undefined })?.target ?? url) : [];
    });
    this.#isAnonymous = pathMatcher([...auth.anonymous, ...openPages]);
    this.#defaultPolicy = auth.defaultPolicy;
    if (auth.defaultPolicy) schemes.of(auth.defaultPolicy);
  }

  visit<Sent>(host: Host<Sent>): Visit<Sent> {
    return new Visit(this.services, host);
  }

  /** Gives the response if Hatcheck answers the request itself, or nothing if it is the app's. It never throws. */
  enter(visit: Visit): Maybe<Reply | undefined> {
    const { companion } = this.services;
    const path = pathOf(visit.target);
    const route = this.routes.find(path);
    if (visit.isForged && !route && this.#isExempt(path)) visit.isForged = false;
    return visit.guarded(() =>
      companion ? andThen(companion.enter(visit), () => this.#enter(visit, route)) : this.#enter(visit, route),
    );
  }

  defaultPolicyAt(url: string): Policy | undefined {
    return this.#defaultPolicy && (this.#isAnonymous(pathOf(url)) ? undefined : this.#defaultPolicy);
  }

  #enter(visit: Visit, route: RouteMatch | undefined): Maybe<Reply | undefined> {
    const { host } = visit;
    const { sessions } = this.services;
    const { transport, expiredPath } = sessions.settings;
    const tickets = visit.sessionLink.tickets();
    for (const ticket of tickets) sessions.keepAlive.note(ticket, visit.startedAt);
    if (transport !== 'cookie') host.setHeader('referrer-policy', 'no-referrer');
    if (visit.routing?.fault) throw new HatcheckError('invalid_request', visit.routing.fault);

    if (route) return serveRoute(route, visit, this.#grantFor(host));
    if (this.#corsOrigins.size > 0) {
      const grant = this.#grantFor(host);
      applyCors(host, grant);
      if (isPreflight(host)) return answerPreflight(host, grant);
    }
    if (tickets.length === 0) return this.#admit(visit);
    if (visit.isForged && transport === 'cookie') throw crossSiteRequest();
    if (!expiredPath || !isNavigation(host)) return this.#admit(visit);
    return redirectIfExpired(visit, expiredPath).then((reply) => reply ?? this.#admit(visit));
  }

  #admit(visit: Visit): Maybe<Reply | undefined> {
    const policy = this.defaultPolicyAt(visit.target);
    return policy ? visit.authorize(policy) : andThen(visit.identify(), goOn);
  }

  #grantFor(host: Host): CorsGrant {
    const origin = host.header('origin');
    return origin && this.#corsOrigins.has(origin)
      ? { origin, credentials: this.settings.cors.credentials }
      : undefined;
  }
}
