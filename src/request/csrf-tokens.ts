import { randomId, randomSecret } from '../base/secrets.js';
import type { Cookies } from '../cookies/jar.js';
import type { Services } from './services.js';

const TOKEN = /^([\w-]{28})\.([\w.-]{31})$/;

/**
 * A token signs a random salt together with a secret cookie of the browser: the sign-in cookie, or else one of its
 * own. The salt makes each token look different, which defeats guessing from the size of compressed pages.
 */
export class CsrfTokens {
  readonly #ownCookieName: string;
  #signInCookie: string | undefined;
  #ownCookie: string | undefined;

  constructor(
    private readonly services: Services,
    private readonly cookies: Cookies,
    signInCookie: string | undefined,
  ) {
    this.#ownCookieName = services.site.cookieName('csrf');
    this.#signInCookie = signInCookie;
    this.#ownCookie = cookies.get(this.#ownCookieName) || undefined;
  }

  issue(): string {
    const salt = randomId();
    return `${salt}.${this.services.csrfProtector.sign(`${salt} ${this.#binding() ?? this.#startOwnCookie()}`)}`;
  }

  verify(token: unknown): boolean {
    const [, salt, tag] = (typeof token === 'string' && TOKEN.exec(token)) || [];
    const binding = this.#binding();
    return tag !== undefined && binding !== undefined && this.services.csrfProtector.verify(`${salt} ${binding}`, tag);
  }

  bindTo(signInCookie: string | undefined): void {
    this.#signInCookie = signInCookie;
  }

  #binding(): string | undefined {
    if (this.#signInCookie) return `signed in ${this.#signInCookie}`;
    return this.#ownCookie && `anonymous ${this.#ownCookie}`;
  }

  #startOwnCookie(): string | undefined {
    const value = randomSecret();
    this.cookies.set(this.#ownCookieName, value);
    this.#ownCookie = value;
    return this.#binding();
  }
}
