const MAX_RANGES = 20;
const RANGE = /^\s*([a-z]{1,8}(?:-[a-z\d]{1,8}){0,4})\s*(?:;\s*q=([01](?:\.\d{0,3})?))?\s*$/i;

const primaryOf = (tag: string): string => tag.toLowerCase().replace(/-.*/, '');

/** RFC 9110 section 12.5.4: the offered language that the caller likes best, or else the first. */
export function chooseLanguage(acceptLanguage: string | undefined, offered: readonly string[]): string {
  const wanted = (acceptLanguage ?? '')
    .split(',', MAX_RANGES)
    .map((range) => RANGE.exec(range))
    .flatMap((match) => (match?.[1] ? { tag: match[1].toLowerCase(), quality: Number(match[2] ?? 1) } : []))
    .filter(({ quality }) => quality > 0)
    .sort((a, b) => b.quality - a.quality);
  for (const { tag } of wanted) {
    const found =
      offered.find((each) => each.toLowerCase() === tag) ?? offered.find((each) => primaryOf(each) === primaryOf(tag));
    if (found) return found;
  }
  return offered[0] ?? 'en';
}
