import { z } from 'zod';
import { adopt, andThen } from '../../base/maybe.js';
import { parseOptions } from '../../base/validate.js';
import { scopeSchema } from '../policy.js';
import { createPrincipal, methodsSchema, type UserDescription, userDescriptionSchema } from '../principal.js';
import type { Authenticator, Outcome, SchemeRequest } from '../scheme.js';

/** A user, a failure with a reason for the log, or `undefined` when the request has no credentials of this kind. */
export type SchemeResult =
  | { user: UserDescription; scopes?: string[]; methods?: string[]; authenticatedAt?: number }
  | { failure: string }
  | undefined;

/** A way of your own to tell who is calling, such as an API key. */
export interface Scheme {
  /** What policies call it. */
  name: string;
  authenticate(request: SchemeRequest): SchemeResult | PromiseLike<SchemeResult>;
  /** The `WWW-Authenticate` challenge. Default: the name. */
  challenge?: string;
  /** Set it to false only if browsers never attach the credential by themselves: that skips the CSRF check. */
  ambient?: boolean;
}

const failureSchema = z.strictObject({ failure: z.string() });

const successSchema = z.strictObject({
  user: userDescriptionSchema,
  scopes: z.array(scopeSchema).optional(),
  methods: methodsSchema.optional(),
  authenticatedAt: z.number().optional(),
});

/** What is behind the schemes that Hatcheck itself makes for `auth.schemes`. */
export const builtInSchemes = new WeakMap<Scheme, Authenticator>();

export function customScheme(scheme: Scheme): Authenticator {
  const builtIn = builtInSchemes.get(scheme);
  if (builtIn) return builtIn;
  const what = `result of the scheme "${scheme.name}"`;
  const toOutcome = (result: SchemeResult): Outcome => {
    if (!result) return undefined;
    if (typeof result === 'object' && 'failure' in result) return parseOptions(failureSchema, result, what);
    const { user, ...how } = parseOptions(successSchema, result, what);
    return { principal: createPrincipal(scheme.name, user, how) };
  };
  return {
    name: scheme.name,
    ambient: scheme.ambient !== false,
    interactive: false,
    authenticate: (request) => andThen(adopt(scheme.authenticate(request)), toOutcome),
    challenge: () => scheme.challenge ?? scheme.name,
  };
}
