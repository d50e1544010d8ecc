import type { Translator } from '../../text/catalogue.js';

// In order: most browsers also name those that they descend from.
const BROWSERS = Object.entries({
  Edge: /\bEdg(e|A|iOS)?\//,
  Opera: /\bOPR\//,
  'Samsung Internet': /\bSamsungBrowser\//,
  Firefox: /\b(Firefox|FxiOS)\//,
  Chrome: /(Chrome|CriOS)\//,
  Safari: /\bSafari\//,
});
const SYSTEMS = Object.entries({
  iPhone: /\biPhone\b/,
  iPad: /\biPad\b/,
  Android: /\bAndroid\b/,
  Windows: /\bWindows\b/,
  ChromeOS: /\bCrOS\b/,
  macOS: /\bMacintosh\b/,
  Linux: /\bLinux\b/,
});
const UNITS = [
  ['year', 365 * 86_400_000],
  ['month', 30 * 86_400_000],
  ['day', 86_400_000],
  ['hour', 3_600_000],
  ['minute', 60_000],
] as const;

/** Such as "Firefox on Windows". It never repeats the header, which anybody can write. */
export function deviceName(t: Translator, userAgent: string | null): string {
  const [browser, system] = [BROWSERS, SYSTEMS].map(
    (names) => names.find(([, mark]) => mark.test(userAgent ?? ''))?.[0],
  );
  return browser && system ? t('devices.name', { browser, system }) : (browser ?? system ?? t('devices.unknown'));
}

/** Such as "3 hours ago", which needs no time zone. */
export function timeAgo(t: Translator, then: Date, now: number): string {
  const elapsed = now - then.getTime();
  const [unit, length] = UNITS.find(([, each]) => elapsed >= each) ?? [];
  if (!unit || !length) return t('devices.justNow');
  return new Intl.RelativeTimeFormat(t.language).format(-Math.floor(elapsed / length), unit);
}
