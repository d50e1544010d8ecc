import type { Maybe } from '../base/maybe.js';
import type { Cookies } from '../cookies/jar.js';
import type { RequestView } from '../http/host.js';
import type { Refusal } from './policy.js';
import type { Principal } from './principal.js';

/** What a scheme or a policy's function sees of a request. */
export interface SchemeRequest extends RequestView {
  /** The client's IP address, seen through trusted proxies. */
  readonly address: string;
  readonly cookies: Cookies;
}

export interface Success {
  readonly principal: Principal;
  readonly failure?: undefined;
  /** The principal is one of Hatcheck's accounts, not an app's own user who may have the same id. */
  readonly isAccount?: boolean;
  /** The other schemes whose cookies were issued with this sign-in. */
  readonly sharedWith?: readonly string[] | undefined;
}

export interface Failure {
  /** For the log. It never holds the credential. */
  readonly failure: string;
  readonly principal?: undefined;
  readonly isAccount?: undefined;
  readonly sharedWith?: undefined;
}

/** `undefined` when the request has no credentials for the scheme. */
export type Outcome = Success | Failure | undefined;

export interface Authenticator {
  readonly name: string;
  /** Browsers attach the credential by themselves, so unsafe requests get the CSRF check. */
  readonly ambient: boolean;
  /** For an ambient scheme that also reads a header: this request's credential is there. */
  isExplicit?(request: RequestView): boolean;
  /** Its credentials have scopes even when they name no client. */
  readonly hasScopes?: boolean;
  /** A person can get the credential on the sign-in page. */
  readonly interactive: boolean;
  authenticate(request: SchemeRequest, now: number): Maybe<Outcome>;
  /** A `WWW-Authenticate` challenge. */
  challenge(refusal: Refusal, outcome: Outcome): string | undefined;
  signOut?(request: SchemeRequest, outcome: Outcome): Promise<void>;
}
