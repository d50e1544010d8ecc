import { z } from 'zod';
import { parseProxy } from './proxies.js';

export const urlOption = z.string().refine((text) => {
  const url = URL.parse(text);
  return url && /^https?:$/.test(url.protocol) && !(url.username || url.password || url.search || url.hash);
}, 'must be an http or https URL with no query, such as https://example.com');

/** Web views of mobile apps have origins of their own schemes, such as `capacitor://localhost`. */
export const originOption = z
  .string()
  .max(256)
  .transform((text, context) => {
    const url = URL.parse(text);
    const bare = url?.host && !(url.username || url.search || url.hash) && ['', '/'].includes(url.pathname);
    if (url && bare && !text.includes('*')) return `${url.protocol}//${url.host}`;
    context.addIssue('must be one origin, with no path or wildcard, such as https://app.example.com');
    return z.NEVER;
  });

export const pathPatternsOption = z
  .array(z.string().regex(/^(\/[^*?#\s]*|(\/[^*?#\s]*)?\/\*)$/, 'must be a path, such as /about or /assets/*'))
  .default([]);

export const trustedProxiesOption = z
  .array(z.string().refine(parseProxy, 'must be an IP address, a range such as 10.0.0.0/8, or "loopback"'))
  .default([]);

export interface ApplicationOptions {
  /** Apps with one name, database and secret share sessions and sign-ins. Apps with different names never do. */
  name: string;
  /** The parent domain that such apps are under. Every host below it gets their cookies. */
  domain?: string;
}

export const applicationOption = z
  .strictObject({
    name: z.string().regex(/^[A-Za-z\d][\w-]{0,63}$/, 'must be up to 64 letters, digits, "_" or "-"'),
    domain: z
      .string()
      .toLowerCase()
      .transform((domain) => domain.replace(/^\./, ''))
      .pipe(z.string().min(1))
      .optional(),
  })
  .optional();

export interface CorsOptions {
  /** Origins whose pages may call the app and Hatcheck's routes. */
  origins: string[];
  /** Lets those pages send cookies, and so trusts them in the CSRF check. Default false. */
  credentials?: boolean;
}

export const corsOption = z
  .strictObject({ origins: z.array(originOption), credentials: z.boolean().default(false) })
  .prefault({ origins: [] });

export interface CsrfOptions {
  /** Other origins whose pages may send unsafe requests with cookies. */
  trustedOrigins?: string[];
  /** Paths of the app that take cross-site posts by design. `/hooks/*` covers everything below `/hooks/`. */
  exempt?: string[];
  /** Keeps a CSRF token in the cookie `XSRF-TOKEN`, which Angular and axios send back as `X-XSRF-TOKEN`. */
  xsrfCookie?: boolean;
}

export const csrfOption = z
  .strictObject({
    trustedOrigins: z.array(originOption).default([]),
    exempt: pathPatternsOption,
    xsrfCookie: z.boolean().default(false),
  })
  .prefault({});
