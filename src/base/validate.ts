import { z } from 'zod';
import { DAY_SECONDS } from './clock.js';
import { HatcheckError } from './errors.js';

function problemsIn(error: z.ZodError): [path: string, message: string][] {
  return error.issues.flatMap((issue): [string, string][] => {
    const path = issue.path.map(String);
    if (issue.code === 'unrecognized_keys') return issue.keys.map((key) => [[...path, key].join('.'), 'is not known']);
    return [[path.join('.'), issue.message]];
  });
}

const plainMessages: z.core.$ZodErrorMap = (issue) => {
  if (issue.code !== 'invalid_type') return undefined;
  return issue.input === undefined ? 'is required' : `must be of type ${issue.expected}`;
};

/** Checks what a programmer passed. `what` names it in the error, such as "Hatcheck options". */
export function parseOptions<S extends z.ZodType>(schema: S, value: unknown, what: string): z.output<S> {
  const result = schema.safeParse(value, { error: plainMessages });
  if (result.success) return result.data;
  const problems = problemsIn(result.error).map(([path, message]) => (path ? `${path}: ${message}` : message));
  throw new HatcheckError('invalid_options', `Invalid ${what}. ${problems.join('; ')}`);
}

/** Checks what a person or a client sent, and reports every fault by field. */
export function parseInput<S extends z.ZodType>(schema: S, value: unknown): z.output<S> {
  const result = schema.safeParse(value, { error: plainMessages });
  if (result.success) return result.data;
  const problems = problemsIn(result.error);
  const fields = new Map<string, string[]>();
  for (const [path, message] of problems) fields.set(path, [...(fields.get(path) ?? []), message]);
  const summary = problems.map(([path, message]) => `${path || 'the input'} ${message}`).join('; ');
  throw new HatcheckError('invalid_input', `${summary}.`, { fields: Object.fromEntries(fields) });
}

/** One line of well-formed text: what is safe in any store, header or log. */
export function line(maxLength: number): z.ZodString {
  return z
    .string()
    .min(1, 'must not be empty')
    .max(maxLength, `must be at most ${maxLength} characters`)
    .regex(/^[^\p{Cc}\p{Cs}]*$/u, 'must not hold control characters');
}

/** Browsers cap a cookie's life at 400 days, so no lifetime is longer. */
export function seconds(max: number = 400 * DAY_SECONDS): z.ZodNumber {
  return z.number().int('must be a whole number').min(1, 'must be at least 1').max(max, `must be at most ${max}`);
}

export function callback<F>(): z.ZodType<F, F> {
  return z.custom<F>((value) => typeof value === 'function', 'must be a function');
}

/** A feature's key takes `true`, `false` or its settings, and gives the settings, or nothing when it is off. */
export function feature<S extends z.ZodType>(settings: S): z.ZodType<z.output<S> | undefined> {
  return z.preprocess((value) => (value === true ? {} : value === false ? undefined : value), settings.optional());
}
