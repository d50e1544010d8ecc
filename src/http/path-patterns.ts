// A router or file server further on might resolve these to a path outside the pattern.
const AMBIGUOUS = /\/(\.|%2e){1,2}(\/|;|#|$)|\\|%2f|%5c|%25|%00|#|[\p{Cc} ]/iu;

export function isAmbiguous(path: string): boolean {
  return AMBIGUOUS.test(path);
}

/** Matches exact paths and `/prefix/*`. The lists grant exceptions, so a path that can be read two ways never matches. */
export function pathMatcher(patterns: readonly string[]): (path: string) => boolean {
  const exact = new Set(patterns);
  const prefixes = patterns.filter((pattern) => pattern.endsWith('*')).map((pattern) => pattern.slice(0, -1));
  // Routers take "/assets/" for "/assets", which "/assets/*" does not cover.
  const isBelow = (path: string, prefix: string): boolean =>
    path.startsWith(prefix) && (prefix === '/' || /^\/*[^/;]/.test(path.slice(prefix.length)));
  return (path) => exact.has(path) || (prefixes.some((prefix) => isBelow(path, prefix)) && !isAmbiguous(path));
}
