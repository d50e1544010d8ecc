// Takes apart what people copy from a browser, a log or a curl command.
import { joinCookie } from '../../aspnet/chunks.js';
import { decodeValue, parseCookies } from '../../cookies/parse.js';
import { type Candidate, Unopened } from './finding.js';

const MAX_COOKIES = 200;
const ATTRIBUTE = /^(path|domain|expires|max-age|samesite|priority)$/i;

function unquoted(text: string): string {
  return /^(["'`])(.*)\1[,;]?$/s.exec(text.trim())?.[2]?.trim() ?? text.trim();
}

/** No format has white space of its own, so any that is there came from a wrapped line. */
function cleaned(value: string): string {
  return unquoted(decodeValue(value.replace(/\s/g, '')));
}

function cookiesIn(header: string): Candidate[] {
  const pairs = parseCookies(header);
  if (pairs.length > MAX_COOKIES)
    throw new Unopened(`There are over ${MAX_COOKIES} cookies. Give only the one that matters.`);
  const markers = new Map(pairs.filter(([, value]) => /^chunks([:-]|%3A)\d+$/i.test(value)));
  const isPiece = (name: string): boolean => markers.has(/^(.+)C\d+$/.exec(name)?.[1] ?? '');
  const names = new Set(pairs.map(([name]) => name).filter((name) => !ATTRIBUTE.test(name) && !isPiece(name)));
  return [...names].flatMap((cookie): Candidate[] => {
    const values = joinCookie(header, cookie);
    if (values.length > 0) return values.map((value) => ({ cookie, value: cleaned(value) }));
    return [
      {
        cookie,
        value: '',
        fault: `It is split, and a piece is missing. Give the whole Cookie header, with ${cookie}C1 and those that follow.`,
      },
    ];
  });
}

export function candidatesIn(pasted: string): Candidate[] {
  const text = unquoted(unquoted(pasted).replace(/^(?:(?:set-)?cookie|authorization)\s*:/i, ''));
  const token = /^bearer(?:\s|%20)(.+)/is.exec(text)?.[1];
  // Padded base64 has "=" too, but only at its end.
  if (token !== undefined || !/=[^=\s]/.test(text.replace(/\s/g, '')))
    return [{ value: cleaned(token ?? text).replace(/;$/, '') }];
  return cookiesIn(text.replace(/[\r\n]+\s*(?:set-)?cookie:/gi, ';').replace(/[\r\n]/g, ''));
}
