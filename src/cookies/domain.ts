/** Why a browser at `hostname` would refuse a cookie for `domain`, if it would. */
export function domainFault(domain: string, hostname: string): string | undefined {
  return `.${hostname}`.endsWith(`.${domain}`) ? undefined : `${hostname} is not within ${domain}.`;
}
