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
  /** The path and query as the visitor sees them, before any rewriting: what a form should post to. */
  readonly url: string;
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
  /** A token for a hidden field, good for a day, that makes a form act once. */
  onceToken(): string;
  /**
   * Runs `action` for the first request with this token. A repeat waits for it and gets the same result, which must
   * be a value that a session could hold. If `action` throws, the token can be used again.
   */
  once<T>(token: unknown, action: () => T | PromiseLike<T>): Promise<T>;
}
