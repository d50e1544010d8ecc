import { z } from 'zod';
import { DAY_SECONDS, MINUTE_SECONDS } from '../base/clock.js';
import { seconds } from '../base/validate.js';

export interface SessionOptions {
  /** A session ends after this long without a request. Default 20 minutes. */
  idleSeconds?: number;
  /** And after this long in any case. Default 24 hours. */
  absoluteSeconds?: number;
  /** The limit for one session's keys and encoded values. Default 256 KiB. */
  maxBytes?: number;
}

export const sessionOption = z
  .strictObject({
    idleSeconds: seconds().default(20 * MINUTE_SECONDS),
    absoluteSeconds: seconds().default(DAY_SECONDS),
    maxBytes: z
      .int()
      .min(1)
      .max(16 * 1024 * 1024)
      .default(256 * 1024),
  })
  .prefault({});

export type SessionSettings = z.output<typeof sessionOption>;
