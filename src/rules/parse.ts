import type { StandardSchemaV1 } from '@standard-schema/spec';
import type { Issue, RuleContext } from './types.js';

export const VENDOR = 'hatcheck';

export type Fields = Record<string, StandardSchemaV1>;

interface Parsed {
  value: unknown;
  issues: Issue[];
  /** What a rule that reads these fields is given, or nothing if one of them did not parse. */
  view(fields: readonly string[]): { value: unknown } | undefined;
}

export function isRecord(value: unknown): value is Record<string, unknown> {
  return typeof value === 'object' && value !== null && !Array.isArray(value);
}

export function isSchema(base: StandardSchemaV1 | Fields): base is StandardSchemaV1 {
  return '~standard' in base;
}

async function parseWhole(schema: StandardSchemaV1, input: unknown, context: RuleContext): Promise<Parsed> {
  const standard = schema['~standard'];
  // Other libraries would take the context for options of their own.
  const options = standard.vendor === VENDOR ? { libraryOptions: { ...context } } : undefined;
  const result = await standard.validate(input, options);
  if (!result.issues) return { value: result.value, issues: [], view: () => result };
  const issues = Array.from(result.issues, ({ message, path = [] }) => ({
    message,
    path: Array.from(path, (step) => (typeof step === 'object' ? step.key : step)),
  }));
  return failed(issues.length > 0 ? issues : [{ message: 'is not valid', path: [] }]);
}

function failed(issues: Issue[]): Parsed {
  return { value: undefined, issues, view: () => undefined };
}

/** A schema that fails gives no value at all, so only a schema for each field lets rules run beside its errors. */
async function parseFields(fields: Fields, input: unknown, context: RuleContext): Promise<Parsed> {
  if (!isRecord(input)) return failed([{ message: 'must be of type object', path: [] }]);
  const values = new Map<string, unknown>();
  const issues: Issue[][] = [];
  for (const [field, schema] of Object.entries(fields)) {
    const parsed = await parseWhole(schema, Object.hasOwn(input, field) ? input[field] : undefined, context);
    if (parsed.issues.length === 0) values.set(field, parsed.value);
    issues.push(parsed.issues.map(({ message, path }) => ({ message, path: [field, ...path] })));
  }
  return {
    value: Object.fromEntries(values),
    issues: issues.flat(),
    view: (names) =>
      names.every((name) => values.has(name))
        ? { value: Object.fromEntries(names.map((name) => [name, values.get(name)])) }
        : undefined,
  };
}

export function parse(base: StandardSchemaV1 | Fields, input: unknown, context: RuleContext): Promise<Parsed> {
  return isSchema(base) ? parseWhole(base, input, context) : parseFields(base, input, context);
}
