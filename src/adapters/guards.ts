import { HatcheckError } from '../base/errors.js';
import type { Maybe } from '../base/maybe.js';
import type { Reply } from '../http/host.js';
import type { RequestContext } from '../request/context.js';
import type { Services } from '../request/services.js';
import { Visit } from '../request/visit.js';
import { CSRF_FIELD } from '../request/xsrf.js';

/** The request behind a guard. A guard with no Hatcheck ahead of it lets nobody through. */
export function visitOf<Sent>(context: RequestContext<Sent>, guard: string, entry = 'middleware'): Visit<Sent> {
  if (context instanceof Visit) return context;
  throw new HatcheckError('invalid_options', `${guard}() needs ${entry}(hatcheck) to run before it.`);
}

/** Mounted twice, as on an app and on one of its routers. */
export function hasEntered(context: unknown, services: Services): boolean {
  return context instanceof Visit && context.services === services;
}

/** For frameworks with callbacks: sends Hatcheck's answer, or goes on if it has none. */
export function proceed(visit: Visit, answer: Maybe<Reply | undefined>, next: () => void): void {
  if (answer === undefined) next();
  // Outside the promise, so that an error of the app is thrown as it would be without Hatcheck.
  else if (answer instanceof Promise) answer.then((reply) => process.nextTick(proceed, visit, reply, next));
  else visit.host.send(answer);
}

export function csrfFieldOf(parsedBody: unknown): unknown {
  return (parsedBody as Record<string, unknown> | null | undefined)?.[CSRF_FIELD];
}

export function routingNotWired(remedy: string): HatcheckError {
  return new HatcheckError(
    'invalid_options',
    `methodOverride, rewrites and a session id in the URL must act before the app's router. ${remedy}`,
  );
}
