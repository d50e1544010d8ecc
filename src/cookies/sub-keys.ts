// System.Web's `k1=v1&k2=v2`: nothing is escaped, and keys match in any case.

/** A part with no "=" is a value with no key, which reads as the key "". */
function keyOf(part: string): string {
  return part.slice(0, Math.max(0, part.indexOf('=')));
}

function partsOf(text: string | undefined): string[] {
  return text ? text.split('&').filter((part) => part !== '') : [];
}

/** By lower-case key: its first spelling, and its values joined by commas. */
export function parseSubKeys(text: string | undefined): Map<string, [key: string, value: string]> {
  const entries = new Map<string, [string, string]>();
  for (const part of partsOf(text)) {
    const [key, value] = [keyOf(part), part.slice(part.indexOf('=') + 1)];
    const earlier = entries.get(key.toLowerCase());
    entries.set(key.toLowerCase(), earlier ? [earlier[0], `${earlier[1]},${value}`] : [key, value]);
  }
  return entries;
}

/** The text with one sub-key changed in place, added, or (for no value) removed. The others stay as they were. */
export function withSubKey(text: string | undefined, key: string, value: string | undefined): string {
  const parts = partsOf(text);
  const matches = (part: string): boolean => keyOf(part).toLowerCase() === key.toLowerCase();
  const first = parts.findIndex(matches);
  const kept = parts.filter((part) => !matches(part));
  if (value !== undefined) kept.splice(first === -1 ? kept.length : first, 0, `${key}=${value}`);
  return kept.join('&');
}

export function subKeyFault(key: string, value: string): string | undefined {
  if (typeof key !== 'string' || !/^[!-%'-:<>-~]+$/.test(key)) {
    return 'A sub-key must be visible ASCII characters, with no "&", ";" or "=".';
  }
  // Browsers trim a space from the end of a cookie.
  if (typeof value !== 'string' || !/^[ -%'-:<-~]*$/.test(value) || value.endsWith(' ')) {
    return 'The value of a sub-key is not escaped, so it must be ASCII text with no "&", ";" or space at its end.';
  }
  return undefined;
}
