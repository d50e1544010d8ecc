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
  #ownCookie: string | undefined;

  constructor(
    private readonly services: Services,
    private readonly cookies: Cookies,
  ) {
    this.#ownCookieName = services.site.cookieName('csrf');
    this.#ownCookie = cookies.get(this.#ownCookieName) || undefined;
  }

  issue(signInCookie: string | undefined): string {
    if (!signInCookie && !this.#ownCookie) {
      const value = randomSecret();
      this.cookies.set(this.#ownCookieName, value, { domain: this.services.site.cookieDomain });
      this.#ownCookie = value;
    }
    const salt = randomId();
    return `${salt}.${this.services.csrfProtector.sign(`${salt} ${this.#binding(signInCookie)}`)}`;
  }

  verify(token: unknown, signInCookie: string | undefined): boolean {
    const [, salt, tag] = (typeof token === 'string' && TOKEN.exec(token)) || [];
    const binding = this.#binding(signInCookie);
    return tag !== undefined && binding !== undefined && this.services.csrfProtector.verify(`${salt} ${binding}`, tag);
  }

  /** Or a token from before a sign-in would be good again after the sign-out. */
  forgetAnonymous(): void {
    if (this.#ownCookie) this.cookies.delete(this.#ownCookieName, { domain: this.services.site.cookieDomain });
    this.#ownCookie = undefined;
  }

  #binding(signInCookie: string | undefined): string | undefined {
    return signInCookie ? `signed in ${signInCookie}` : this.#ownCookie && `anonymous ${this.#ownCookie}`;
  }
}
