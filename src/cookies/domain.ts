import { createRequire } from 'node:module';
import { isIP } from 'node:net';

const DOMAIN_NAME = /^(?!-)[a-z\d-]{1,63}(?<!-)(\.(?!-)[a-z\d-]{1,63}(?<!-))*$/;

// The Public Suffix List is large, and most apps never name a domain.
let suffixList: typeof import('tldts') | undefined;

function registrableDomain(name: string): string | null {
  suffixList ??= createRequire(import.meta.url)('tldts') as typeof import('tldts');
  return suffixList.getDomain(name, { allowPrivateDomains: true, extractHostname: false });
}

function isAddress(name: string): boolean {
  return isIP(name.replace(/^\[(.*)\]$/, '$1')) !== 0;
}

/** Browsers ignore case and a leading dot (RFC 6265 section 5.2.3). */
export function canonicalDomain(domain: string): string {
  return domain.toLowerCase().replace(/^\./, '');
}

/** Why a browser at `hostname` would refuse a cookie for `domain`, or not share it, if that is so. */
export function domainFault(domain: string, hostname: string): string | undefined {
  const name = canonicalDomain(domain);
  const address = [name, hostname].find(isAddress);
  if (address) return `${address} is an IP address, which has no subdomains. Leave the domain out.`;
  if (!DOMAIN_NAME.test(name)) return 'It must be an ASCII domain name such as example.com, with no scheme or port.';
  if (!`.${hostname}`.endsWith(`.${name}`)) return `${hostname} is not within ${name}.`;
  const site = registrableDomain(name);
  if (site === null) return `${name} is a public suffix, under which browsers let no sites share cookies.`;
  if (site !== registrableDomain(hostname)) return `A public suffix lies between ${hostname} and ${name}.`;
  return undefined;
}
