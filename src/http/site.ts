import { HatcheckError } from '../base/errors.js';
import { digest } from '../base/secrets.js';

/** Where the app is, as browsers see it. Nothing here comes from a request, so no header can change it. */
export interface Site {
  /** Without a trailing slash. Also the issuer of tokens. */
  readonly url: string;
  readonly origin: string;
  /** Empty, or a path such as `/shop` under which Hatcheck's routes are. */
  readonly basePath: string;
  readonly secure: boolean;
  /** Stored with sign-ins and sessions, which no other application on the same database accepts. */
  readonly application: string;
  cookieName(kind: string): string;
}

export function isLoopback(hostname: string): boolean {
  return /^(.+\.)?localhost$|^127(\.\d+){3}$|^\[::1\]$/.test(hostname);
}

export function describeSite(options: { url: string; allowInsecureHttp: boolean }): Site {
  const url = new URL(options.url);
  const secure = url.protocol === 'https:';
  if (!secure && !isLoopback(url.hostname) && !options.allowInsecureHttp) {
    throw new HatcheckError(
      'invalid_options',
      `url is plain HTTP on ${url.hostname}, so passwords and cookies would cross the network unencrypted. ` +
        'Use https, or set allowInsecureHttp.',
    );
  }
  const basePath = url.pathname.replace(/\/+$/, '');
  // Cookies ignore ports, so two apps on one host need different names.
  const portMark = url.port ? `-${url.port}` : '';
  const pathMark = basePath ? `-${digest(basePath).slice(0, 6)}` : '';
  const prefix = `${secure ? '__Host-' : ''}hatcheck${portMark}${pathMark}`;
  return {
    url: url.origin + basePath,
    origin: url.origin,
    basePath,
    secure,
    application: url.host + basePath,
    cookieName: (kind) => `${prefix}.${kind}`,
  };
}
