import type { IncomingMessage, ServerResponse } from 'node:http';
import type { Hatcheck } from '../../api.js';
import { type Policy, parsePolicy } from '../../auth/policy.js';
import type { Principal } from '../../auth/principal.js';
import { HatcheckError } from '../../base/errors.js';
import type { Maybe } from '../../base/maybe.js';
import { internalsOf } from '../../hatcheck.js';
import type { Reply } from '../../http/host.js';
import type { RequestContext } from '../../request/context.js';
import { Visit } from '../../request/visit.js';
import type { Session } from '../../session/types.js';
import { NodeHost } from './host.js';

declare module 'http' {
  interface IncomingMessage {
    /** Behind `authorize`, the caller. On other routes it is `undefined` for a visitor who is not signed in. */
    user: Principal;
    session: Session;
    hatcheck: RequestContext;
  }
}

/** `next` is called only when the request may go on, and never with an error. */
export type Middleware = (req: IncomingMessage, res: ServerResponse, next: () => void) => void;

function proceed(visit: Visit, answer: Maybe<Reply | undefined>, next: () => void): void {
  if (answer === undefined) next();
  // Outside the promise, so that an error of the app is thrown as it would be without Hatcheck.
  else if (answer instanceof Promise) answer.then((reply) => process.nextTick(proceed, visit, reply, next));
  else visit.host.send(answer);
}

/** Serves Hatcheck's routes, and sets `req.user`, `req.session` and `req.hatcheck` for the app's. */
export function middleware(hatcheck: Hatcheck): Middleware {
  const { pipeline } = internalsOf(hatcheck);
  return (req, res, next) => {
    // Mounted twice, as on an app and on one of its routers.
    if (req.hatcheck instanceof Visit && req.hatcheck.services === pipeline.services) return next();
    const host = new NodeHost(pipeline, req, res);
    const { visit } = host;
    req.hatcheck = visit;
    req.session = visit.session;
    if (visit.routing) Object.assign(req, { originalUrl: host.url, method: visit.method, url: visit.target });
    host.userChanged();
    proceed(visit, pipeline.enter(visit), next);
  };
}

/** Lets only callers through who meet the policy. With none given, anybody who is signed in. */
export function authorize(policy: Policy = {}): Middleware {
  const checked = parsePolicy(policy);
  return (req, _res, next) => {
    const visit = req.hatcheck;
    if (!(visit instanceof Visit)) {
      throw new HatcheckError('invalid_options', 'authorize() needs middleware(hatcheck) to run before it.');
    }
    proceed(visit, visit.authorize(checked), next);
  };
}
