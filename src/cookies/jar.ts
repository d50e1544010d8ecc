import { stringifySetCookie } from 'cookie';
import type { Clock } from '../base/clock.js';
import { HatcheckError, messageOf } from '../base/errors.js';
import { findCookies } from './parse.js';

const MAX_LINE_BYTES = 4096;

export interface CookieOptions {
  /** Default `/`. */
  path?: string;
  domain?: string | undefined;
  /** Without it the cookie ends with the browser. */
  maxAgeSeconds?: number | undefined;
  /** Default true. */
  httpOnly?: boolean;
  /** Default `lax`. */
  sameSite?: 'lax' | 'strict' | 'none';
}

/** The cookies of one request and its response. */
export interface Cookies {
  get(name: string): string | undefined;
  set(name: string, value: string, options?: CookieOptions): void;
  /** Give the path and domain that the cookie was set with. */
  delete(name: string, options?: CookieOptions): void;
}

export interface JarSurroundings {
  /** The request's `Cookie` header. */
  header: string | undefined;
  site: { url: string; secure: boolean; cookieName(kind: string): string };
  clock: Clock;
  protector(purpose: string): {
    encrypt(text: string): string;
    decrypt(value: string): string | undefined;
    sign(text: string): string;
    verify(text: string, tag: string): boolean;
  };
  /** Whether the response can still take a cookie. */
  isOpen(): boolean;
}

export class CookieJar implements Cookies {
  readonly #lines = new Map<string, string>();

  constructor(private readonly surroundings: JarSurroundings) {}

  get(name: string): string | undefined {
    const [value] = findCookies(this.surroundings.header, name);
    try {
      return value && decodeURIComponent(value);
    } catch {
      return value;
    }
  }

  set(name: string, value: string, options: CookieOptions = {}): void {
    if (!this.surroundings.isOpen()) throw new HatcheckError('headers_sent', 'Set cookies before the response begins.');
    this.put(name, value, options);
  }

  delete(name: string, options: CookieOptions = {}): void {
    this.set(name, '', { ...options, maxAgeSeconds: 0 });
  }

  /** `set`, for Hatcheck's own cookies, which are still written while the response waits for the session. */
  put(name: string, value: string, { maxAgeSeconds, ...options }: CookieOptions): void {
    const attributes = { path: '/', httpOnly: true, sameSite: 'lax' as const, ...options };
    let line: string;
    try {
      line = stringifySetCookie({
        name,
        value,
        ...attributes,
        maxAge: maxAgeSeconds,
        secure: this.surroundings.site.secure,
      });
    } catch (error) {
      throw new HatcheckError('invalid_cookie', `The cookie cannot be set: ${messageOf(error)}`);
    }
    if (line.length > MAX_LINE_BYTES) {
      throw new HatcheckError('invalid_cookie', `The cookie "${name}" is over ${MAX_LINE_BYTES} bytes.`);
    }
    this.#lines.set(`${name};${attributes.path};${attributes.domain ?? ''}`, line);
  }

  takeLines(): string[] | undefined {
    const lines = [...this.#lines.values()];
    this.#lines.clear();
    return lines.length > 0 ? lines : undefined;
  }
}
