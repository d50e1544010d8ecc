import { HatcheckError } from '../base/errors.js';
import { digest } from '../base/secrets.js';
import { domainFault } from '../cookies/domain.js';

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
  /** The `Domain` of Hatcheck's cookies, where apps on sibling subdomains share them. */
  readonly cookieDomain: string | undefined;
  cookieName(kind: string): string;
}

export function isLoopback(hostname: string): boolean {
  return /^(.+\.)?localhost$|^127(\.\d+){3}$|^\[::1\]$/.test(hostname);
}

interface SiteSettings {
  url: string;
  allowInsecureHttp: boolean;
  application?: { name: string; domain?: string | undefined } | undefined;
}

export function describeSite(options: SiteSettings): Site {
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
  const { name, domain } = options.application ?? {};
  const fault = domain && domainFault(domain, url.hostname);
  if (fault) throw new HatcheckError('invalid_options', `application.domain: ${fault}`);
  const protection = domain ? '__Secure-' : '__Host-';
  const prefix = (secure ? protection : '') + (name ?? `hatcheck${portMark}${pathMark}`);
  return {
    url: url.origin + basePath,
    origin: url.origin,
    basePath,
    secure,
    // A URL has no space, so a name never equals one.
    application: name ? `named ${name}` : url.host + basePath,
    cookieDomain: domain,
    cookieName: (kind) => `${prefix}.${kind}`,
  };
}
