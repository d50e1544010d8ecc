import type { StandardSchemaV1 } from '@standard-schema/spec';

export interface RuleContext {
  /** On the server, the request's user. */
  user?:
    | {
        readonly id: string;
        readonly name: string;
        readonly roles: readonly string[];
        readonly claims: Readonly<Record<string, unknown>>;
      }
    | undefined;
  /** Milliseconds since 1970. */
  now: number;
}

/** Gives a message if the value is wrong, and `undefined` if it is right. */
export type Check<Value> = (value: Value, context: RuleContext) => string | undefined | Promise<string | undefined>;

export type Rule<Value> = {
  /** Where its message goes. */
  field: keyof Value & string;
  /** The other fields that it reads. */
  uses?: readonly (keyof Value & string)[];
} & ({ check: Check<Value>; server?: never } | { server: string; check?: never });

/** Errors are by field: `guests.0.name` for a nested one, and `''` for the input as a whole. */
export type RuleResult<Value> =
  | { valid: true; value: Value; errors?: undefined }
  | { valid: false; value?: undefined; errors: Record<string, string[]> };

export interface RuleSet<Value = unknown, Input = unknown> extends StandardSchemaV1<Input, Value> {
  /** Runs the parse and the rules. It rejects only for a fault in the code, such as a rule that throws. */
  check(input: unknown, context?: Partial<RuleContext>): Promise<RuleResult<Value>>;
  /** For the server: a copy that has the code of its server rules, by their names. */
  implement(checks: Record<string, Check<Value>>): RuleSet<Value, Input>;
  /** For the browser: a copy that asks this URL about its server rules, such as `/rules/check?set=booking`. */
  remote(url: string): RuleSet<Value, Input>;
  /**
   * The server rules that have no code here.
   * @internal
   */
  readonly unimplemented: readonly string[];
}

export interface Issue {
  message: string;
  path: PropertyKey[];
}
