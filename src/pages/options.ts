import { z } from 'zod';
import { line } from '../base/validate.js';
import { catalogue, type TextOverrides } from '../text/catalogue.js';

export interface PagesOptions {
  /** What pages, mail and authenticators call your product. Default: the host of `url`. */
  name?: string;
  /** Your own wording, or another language, as in `{ de: { 'signIn.title': 'Anmelden' } }`. */
  text?: TextOverrides;
}

const textSchema: z.ZodType<TextOverrides> = z.record(
  z.string().regex(/^[a-z]{2,3}(-[A-Za-z\d]{2,8})*$/),
  z.record(z.string(), z.string()).superRefine((texts, context) => {
    for (const key of Object.keys(texts)) {
      if (!Object.hasOwn(catalogue, key)) context.addIssue({ code: 'custom', path: [key], message: 'is not known' });
    }
  }),
);

export const pagesOption = z.strictObject({ name: line(100).optional(), text: textSchema.default({}) }).prefault({});

export type PagesSettings = z.output<typeof pagesOption>;
