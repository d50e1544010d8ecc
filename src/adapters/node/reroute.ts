import type { IncomingMessage } from 'node:http';
import { pathOf, type Reply } from '../../http/host.js';
import { problem } from '../../http/reply.js';
import { publicError } from '../../request/failure.js';
import type { Visit } from '../../request/visit.js';
import { routingNotWired } from '../guards.js';

interface RoutedRequest extends IncomingMessage {
  originalUrl?: string;
  baseUrl?: string;
  query?: unknown;
  app?: { get?(setting: 'query parser fn'): ((query: string) => unknown) | undefined };
}

/** Shows the app's router the method and URL that policies see. Gives an error response where that cannot be done. */
export function reroute(req: RoutedRequest, visit: Visit): Reply | undefined {
  const { target } = visit;
  req.method = visit.method;
  if (target === visit.url) return undefined;
  // Express puts the mount path back in front, and counts on the scheme and host of a whole URL staying in place.
  const mount = req.baseUrl ?? '';
  const origin = /^[^/?]+:\/\/[^/?]*(?=\/)/.exec(req.url ?? '')?.[0] ?? '';
  if (!target.startsWith(`${mount}/`)) {
    const error = routingNotWired('This rewrite leaves the mount path, so mount middleware(hatcheck) at the root.');
    return problem(publicError(new Error(error.message), visit.services.log));
  }
  req.originalUrl ??= req.url;
  req.url = origin + target.slice(mount.length);
  // Express 4 has parsed the query already.
  const parseQuery = Object.hasOwn(req, 'query') ? req.app?.get?.('query parser fn') : undefined;
  if (parseQuery) req.query = parseQuery(target.slice(pathOf(target).length + 1));
  return undefined;
}
