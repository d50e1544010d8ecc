import { RowFault } from './report.js';

export type DateOrder = 'dmy' | 'mdy';

/** The last moment of the year 9999, which is how ASP.NET says "until somebody unlocks it". */
export const FOREVER = 253_402_300_799_999;

// Excel writes its booleans in the language that it runs in.
const TRUE = /^(?:-?1(?:[.,]0+)?|t|true|yes|wahr|vrai|verdadero|verdadeiro|vero|waar)$/i;
const FALSE = /^(?:0(?:[.,]0+)?|f|false|no|falsch|faux|falso|onwaar)$/i;
const GUID = /^\{?([0-9a-f]{8}(?:-[0-9a-f]{4}){3}-[0-9a-f]{12})\}?$/i;

export function parseFlag(text: string): boolean | undefined {
  return TRUE.test(text) ? true : FALSE.test(text) ? false : undefined;
}

/** Excel saves a long number, such as an id at Google, as 1.08E+20. */
export function unrounded(id: string): string {
  if (/^\d(?:[.,]\d+)?E\+\d+$/.test(id)) throw new RowFault('an id was rounded by a spreadsheet. Export it again');
  return id;
}

/** SQL Server prints a GUID in upper case, and .NET puts it in tickets in lower case. */
export function parseId(text: string): string {
  return GUID.exec(text)?.[1]?.toLowerCase() ?? unrounded(text);
}

const MONTHS = ['jan', 'feb', 'mar', 'apr', 'may', 'jun', 'jul', 'aug', 'sep', 'oct', 'nov', 'dec'];
const DATE = String.raw`(\d{1,4}|[a-z]{3,9})([-/. ]) *(\d{1,2}|[a-z]{3,9})[-/., ]+(\d{1,4})`;
const TIME = String.raw`(\d{1,2})[:.](\d\d)(?:[:.](\d\d)(?:[.,:]\d+)?)?\s*([ap]m)?`;
const ZONE = String.raw`z|utc|gmt|([+-])(\d\d):?(\d\d)?`;
const MOMENT = new RegExp(String.raw`^${DATE}(?:[t,\s]+${TIME}\s*(?:${ZONE})?)?$`);

function midnight(year: string, month: string, day: string): number[] {
  const index = /^\d/.test(month) ? Number(month) - 1 : MONTHS.indexOf(month.slice(0, 3));
  const date = new Date(0);
  date.setUTCFullYear(Number(year), index, Number(day));
  return year.length === 4 && date.getUTCMonth() === index ? [date.getTime()] : [];
}

/** Every moment that the text can mean. Without an offset it is UTC, as ASP.NET stores it. */
function readingsOf(text: string, order: DateOrder | undefined): number[] {
  if (text === 'infinity') return [FOREVER];
  const match = text.length <= 64 && MOMENT.exec(text.toLowerCase());
  if (!match) return [];
  const [, a = '', separator, b = '', c = '', hour = 0, minute = 0, second = 0, half, sign, hours = 0, minutes = 0] =
    match;
  if (Number(hour) > (half ? 12 : 23) || Number(minute) > 59 || Number(second) > 59) return [];
  const hourOfDay = half ? (Number(hour) % 12) + (half === 'pm' ? 12 : 0) : Number(hour);
  const offset = (sign === '-' ? -1 : 1) * (Number(hours) * 60 + Number(minutes));
  const sinceMidnight = ((hourOfDay * 60 + Number(minute) - offset) * 60 + Number(second)) * 1000;
  // No country writes the month first with dots.
  const known = /[a-z]/.test(a + b) ? undefined : (order ?? (separator === '.' ? 'dmy' : undefined));
  const days = /^\d{4}$/.test(a)
    ? midnight(a, b, c)
    : [...(known === 'mdy' ? [] : midnight(c, b, a)), ...(known === 'dmy' ? [] : midnight(c, a, b))];
  return [...new Set(days)].map((day) => Math.min(day + sinceMidnight, FOREVER));
}

/** When a lockout ends, or `null` if it has. Whether day or month comes first matters only for one that may not have. */
export function parseLockoutEnd(text: string, now: number, order?: DateOrder): number | null {
  const [first, second] = readingsOf(text, order);
  if (first === undefined) {
    const cause = /^[\d:.,]+$/.test(text)
      ? 'was turned into a time or a number by a spreadsheet'
      : 'is not a date with a four-digit year';
    throw new RowFault(`the lockout's end ${cause}. Write it as 2030-01-31 23:59:00`);
  }
  if (Math.max(first, second ?? first) <= now) return null;
  if (second === undefined) return first;
  throw new RowFault(`the lockout's end, ${text}, may have the day or the month first. Give --date-order dmy or mdy`);
}
