import { z } from 'zod';
import { DAY_SECONDS, MINUTE_SECONDS } from '../base/clock.js';
import { callback, seconds } from '../base/validate.js';
import type { SessionEnd, SessionStart } from './types.js';

export interface SessionOptions {
  /** A session ends after this long without a request. Default 20 minutes. */
  idleSeconds?: number;
  /** And after this long in any case. Default 24 hours. */
  absoluteSeconds?: number;
  /** In place of those two: every session, and its cookie, lasts this long from its start, browser restarts or not. */
  persistentSeconds?: number;
  /** The limit for one session's keys and encoded values. Default 256 KiB. */
  maxBytes?: number;
  /** Where a page navigation is sent, with `?returnTo=`, when its session has expired. */
  expiredPath?: string;
  /** What carries the id: a cookie (the default), the header `X-Session-Id`, or the URL, as `/(S(id))/page`. */
  transport?: 'cookie' | 'header' | 'url';
  /** A `redis://` or `rediss://` URL, to keep sessions there and not in the database. Needs `ioredis`. */
  redis?: string;
  /** Called at most once, after a new session is stored. */
  onStart?: (event: SessionStart) => unknown;
  /** Called in one process when a session ends, and again later if it throws or that process dies. */
  onEnd?: (event: SessionEnd) => unknown;
}

export const sessionOption = z
  .strictObject({
    idleSeconds: seconds().default(20 * MINUTE_SECONDS),
    absoluteSeconds: seconds().default(DAY_SECONDS),
    persistentSeconds: seconds().optional(),
    maxBytes: z
      .int()
      .min(1)
      .max(16 * 1024 * 1024)
      .default(256 * 1024),
    expiredPath: z
      .string()
      .regex(/^\/(?![/\\])[\x21-\x7e]*$/, 'must be a path')
      .optional(),
    transport: z.enum(['cookie', 'header', 'url']).default('cookie'),
    redis: z
      .string()
      .refine((url) => /^rediss?:$/.test(URL.parse(url)?.protocol ?? ''), 'must be a redis:// or rediss:// URL')
      .optional(),
    onStart: callback<NonNullable<SessionOptions['onStart']>>().optional(),
    onEnd: callback<NonNullable<SessionOptions['onEnd']>>().optional(),
  })
  .prefault({});

export type SessionSettings = z.output<typeof sessionOption>;
