import type { StandardSchemaV1 } from '@standard-schema/spec';
import { type Fields, isSchema, parse, VENDOR } from './parse.js';
import { askServer } from './remote.js';
import type { Check, Issue, Rule, RuleContext, RuleSet } from './types.js';

type Base = StandardSchemaV1 | Fields;

type OutputOf<B extends Base> = B extends StandardSchemaV1
  ? StandardSchemaV1.InferOutput<B>
  : { [F in keyof B]: B[F] extends StandardSchemaV1 ? StandardSchemaV1.InferOutput<B[F]> : never };

type InputOf<B extends Base> = B extends StandardSchemaV1
  ? StandardSchemaV1.InferInput<B>
  : { [F in keyof B]: B[F] extends StandardSchemaV1 ? StandardSchemaV1.InferInput<B[F]> : never };

/** Stacks independent rules on a base parse: one Standard Schema, or one for each field. */
export function rules<B extends Base>(base: B, list: readonly Rule<OutputOf<B>>[]): RuleSet<OutputOf<B>, InputOf<B>> {
  for (const { field, uses = [], check, server } of list) {
    if ((typeof check === 'function') === (typeof server === 'string')) {
      throw new TypeError(`A rule for "${field}" needs either a function "check" or a name "server".`);
    }
    // Such a rule would never run.
    const unknown = isSchema(base) ? undefined : [field, ...uses].find((name) => !Object.hasOwn(base, name));
    if (unknown !== undefined) throw new TypeError(`A rule reads the field "${unknown}", which has no schema.`);
  }
  return createSet(base, [...list], undefined);
}

function byField(issues: readonly Issue[]): Record<string, string[]> {
  const errors = new Map<string, Set<string>>();
  for (const { message, path } of issues) {
    const field = path.map(String).join('.');
    errors.set(field, (errors.get(field) ?? new Set<string>()).add(message));
  }
  return Object.fromEntries([...errors].map(([field, messages]) => [field, [...messages]]));
}

async function apply<Value>(field: string, check: Check<Value>, value: Value, context: RuleContext): Promise<Issue[]> {
  const message = await check(value, context);
  if (message === undefined) return [];
  if (typeof message === 'string' && message !== '') return [{ message, path: [field] }];
  // "false" could mean either, so it must not pass.
  throw new TypeError(`A rule for "${field}" must give a message or undefined.`);
}

function createSet<Value, Input>(
  base: Base,
  list: readonly Rule<Value>[],
  url: string | undefined,
): RuleSet<Value, Input> {
  const unimplemented = list.flatMap(({ server }) => server ?? []);

  async function run(input: unknown, { user, now = Date.now() }: Partial<RuleContext> = {}) {
    if (unimplemented.length > 0 && url === undefined) {
      throw new TypeError(`The server rule "${unimplemented[0]}" needs implement() or remote().`);
    }
    const context = { user, now };
    const parsed = await parse(base, input, context);
    const running: Promise<Issue[]>[] = [];
    const remoteFields: string[] = [];
    for (const { field, uses = [], check } of list) {
      const view = parsed.view([field, ...uses]);
      if (view && check) running.push(apply(field, check, view.value as Value, context));
      else if (view) remoteFields.push(field);
    }
    if (url !== undefined && remoteFields.length > 0) running.push(askServer(url, input, remoteFields));
    const all = [parsed.issues, ...(await Promise.all(running))].flat();
    // The server repeats what was found here.
    const issues = [...new Map(all.map((issue) => [`${issue.path.map(String)} ${issue.message}`, issue])).values()];
    return issues.length > 0 ? { issues } : { value: parsed.value as Value };
  }

  return {
    '~standard': { version: 1, vendor: VENDOR, validate: (input, options) => run(input, options?.libraryOptions) },
    unimplemented,
    async check(input, context) {
      const result = await run(input, context);
      return result.issues ? { valid: false, errors: byField(result.issues) } : { valid: true, value: result.value };
    },
    implement(checks) {
      const stray = Object.keys(checks).find((name) => !unimplemented.includes(name));
      if (stray !== undefined) throw new TypeError(`No server rule is named "${stray}".`);
      const implemented = list.map((rule): Rule<Value> => {
        const { field, uses, server } = rule;
        if (server === undefined) return rule;
        const check = Object.hasOwn(checks, server) ? checks[server] : undefined;
        if (typeof check !== 'function') throw new TypeError(`The server rule "${server}" needs a function.`);
        return { field, uses, check };
      });
      return createSet(base, implemented, undefined);
    },
    remote: (endpoint) => createSet(base, list, endpoint),
  };
}
