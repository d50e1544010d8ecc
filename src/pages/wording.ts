import { MINUTE_SECONDS } from '../base/clock.js';
import type { ErrorCode, HatcheckError } from '../base/errors.js';
import { catalogue, type TextKey, type Translator } from '../text/catalogue.js';

/** Their exact cause is for whoever wrote the form, and exists only in English. */
const MALFORMED: ErrorCode[] = ['invalid_request', 'body_too_large', 'unsupported_media_type'];

const faultKeys = new Map(
  Object.entries(catalogue)
    .filter(([key]) => /(^|\.)fault\./.test(key))
    .map(([key, { en }]) => [en, key as TextKey]),
);

/** A sentence about a field. A fault that the catalogue lacks is told as it is in English, and vaguely otherwise. */
export function faultSentence(t: Translator, label: string, fault: string): string {
  const key = faultKeys.get(fault) ?? faultKeys.get(fault.replace(/\d+/, '{count}'));
  const unlisted = t.language === 'en' ? fault : t('fault.invalid');
  return t('problem.field', { label, fault: key ? t(key, { count: /\d+/.exec(fault)?.[0] ?? '' }) : unlisted });
}

export function errorSentence(t: Translator, error: HatcheckError): string {
  if (error.code === 'too_many_requests') {
    const minutes = Math.ceil((error.retryAfterSeconds ?? 0) / MINUTE_SECONDS);
    if (minutes > 120) return t('problem.waitHours', { count: Math.ceil(minutes / 60) });
    return t(minutes > 1 ? 'problem.waitMinutes' : 'problem.waitMinute', { count: minutes });
  }
  const key = `error.${error.code}`;
  const sentence = t(Object.hasOwn(catalogue, key) ? (key as TextKey) : 'error.internal_error');
  return t.language === 'en' && MALFORMED.includes(error.code) ? `${sentence} ${error.message}` : sentence;
}
