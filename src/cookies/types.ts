export interface CookieReadOptions {
  /** `signed`: the browser can read the value but not change it. `encrypted`: it can do neither. Give it to read, too. */
  protect?: 'signed' | 'encrypted' | undefined;
}

export interface CookieOptions extends CookieReadOptions {
  /** Default `/`. */
  path?: string | undefined;
  /** Shares the cookie with every host below this domain. */
  domain?: string | undefined;
  /** Without it or `expires`, the cookie ends with the browser. */
  maxAgeSeconds?: number | undefined;
  expires?: Date | undefined;
  /** Default true. */
  httpOnly?: boolean | undefined;
  /** Default `lax`. */
  sameSite?: 'lax' | 'strict' | 'none' | undefined;
  /** Keeps a separate cookie for each top-level site that embeds the app. */
  partitioned?: boolean | undefined;
}

/** `retryUrl` is the same page, marked so that the answer there is `yes` or `no`. */
export type CookieProbe = { answer: 'yes' | 'no' } | { answer: 'unknown'; retryUrl: string };

/** The cookies of one request and its response. A read sees what the request has written. */
export interface Cookies {
  get(name: string, options?: CookieReadOptions): string | undefined;
  /** Every cookie but Hatcheck's own, as `get` without options gives it. */
  list(): Record<string, string>;
  /** A value too long for one cookie is split over several. */
  set(name: string, value: string, options?: CookieOptions): void;
  /** Give the `path`, `domain` and `partitioned` that the cookie was set with. */
  delete(name: string, options?: CookieOptions): void;
  /** Deletes every cookie but Hatcheck's own, at one path and domain. It signs nobody out. */
  deleteAll(options?: CookieOptions): void;
  /** One sub-key of a cookie such as `a=1&b=2`. */
  getSubKey(name: string, key: string, options?: CookieReadOptions): string | undefined;
  listSubKeys(name: string, options?: CookieReadOptions): Record<string, string>;
  /** Writes the whole cookie again, with these options. */
  setSubKey(name: string, key: string, value: string, options?: CookieOptions): void;
  /** The cookie goes with its last sub-key. */
  deleteSubKey(name: string, key: string, options?: CookieOptions): void;
  /** Whether the browser keeps this app's cookies. `url` is the request's. Unless it does, a test cookie is set. */
  probe(url: string): CookieProbe;
}
