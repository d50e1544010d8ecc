import { z } from 'zod';
import { line, parseInput } from '../base/validate.js';
import type { NewEvent } from './audit.js';

const MAX_DETAIL_BYTES = 2048;

/** An event of the app's own. */
export interface AppEvent {
  /** Such as `order.refunded`: at most 64 lower-case letters, digits, `_`, `-` and `.`. */
  type: string;
  userId?: string;
  address?: string;
  /** Flat, and at most 2,048 bytes as JSON. The name `by` is kept for admins. */
  detail?: Record<string, string | number | boolean | null>;
}

/** What a browser may say. Who it is and where from is not for it to say. */
export const reportedEventSchema = z.strictObject({
  type: z.string().regex(/^[a-z][a-z\d_.-]{0,63}$/, 'must be 1 to 64 lower-case letters, digits or any of _ . -'),
  detail: z
    .record(
      line(64),
      z.union([z.string(), z.number(), z.boolean(), z.null()], 'must be text, a number, a boolean or null'),
    )
    .refine((detail) => !Object.hasOwn(detail, 'by'), 'must not hold "by", which names an admin')
    .refine(
      (detail) => Buffer.byteLength(JSON.stringify(detail)) <= MAX_DETAIL_BYTES,
      `must be at most ${MAX_DETAIL_BYTES} bytes as JSON`,
    )
    .optional(),
});

const appEventSchema = reportedEventSchema.extend({ userId: line(256).optional(), address: line(256).optional() });

export function appEvent(event: AppEvent): NewEvent {
  const { type, ...rest } = parseInput(appEventSchema, event);
  return { ...rest, type: `app.${type}` };
}
