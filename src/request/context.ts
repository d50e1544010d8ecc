import type { Principal } from '../auth/principal.js';
import type { SignInUser } from '../auth/sign-ins/subject.js';
import type { Cookies } from '../cookies/jar.js';
import type { Session } from '../session/types.js';

export interface SignInOptions {
  /** The cookie outlives the browser. Default false. */
  remember?: boolean;
  /** How the user proved who they are, as in RFC 8176. Include `mfa` after a second factor. */
  methods?: string[];
}

/** Hatcheck within one request. `Sent` is what sending a response gives in your framework. */
export interface RequestContext<Sent = void> {
  /** `undefined` unless the caller is signed in. */
  readonly user: Principal | undefined;
  readonly session: Session;
  readonly cookies: Cookies;
  /** The client's IP address, seen through trusted proxies. */
  readonly address: string;
  /** Signs the browser in, and gives its session a new id. Check the user's credentials first. */
  signIn(user: SignInUser, options?: SignInOptions): Promise<Principal>;
  /** Ends the sign-in behind the request's cookie and its token, and the session. Copies of them stop working. */
  signOut(): Promise<void>;
  /** Answers "sign in first": a redirect for a page, 401 for an API call. */
  challenge(): Sent;
  /** Answers 403. */
  forbid(): Sent;
  /** A token for a form or a header, good for this browser until it signs in or out. */
  csrfToken(): string;
  verifyCsrfToken(token: unknown): boolean;
}
