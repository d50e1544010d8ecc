import { STATUS_CODES } from 'node:http';
import type { HatcheckError } from '../base/errors.js';
import type { Reply } from './host.js';

type Headers = Reply['headers'];

export function reply(status: number, headers: Headers = {}, body?: string): Reply {
  return { status, headers: { 'cache-control': 'no-store', 'x-content-type-options': 'nosniff', ...headers }, body };
}

export function json(status: number, value: unknown, headers: Headers = {}): Reply {
  return reply(status, { 'content-type': 'application/json', ...headers }, JSON.stringify(value));
}

export function redirect(location: string, status: 302 | 303): Reply {
  return reply(status, { location });
}

export function retryHeader({ retryAfterSeconds }: { retryAfterSeconds?: number | undefined }): Headers {
  return retryAfterSeconds === undefined ? {} : { 'retry-after': String(retryAfterSeconds) };
}

/** RFC 9457. With the type `about:blank` the title is the status phrase; `code` is what programs look at. */
export function problem(error: HatcheckError, headers: Headers = {}): Reply {
  const { status, code, message: detail, fields: errors } = error;
  return json(
    status,
    { type: 'about:blank', title: STATUS_CODES[status], status, code, detail, errors, ...error.members },
    { 'content-type': 'application/problem+json', ...retryHeader(error), ...headers },
  );
}
