import { HatcheckError } from '../../base/errors.js';
import type { Policy } from '../policy.js';
import type { Authenticator } from '../scheme.js';

/** The schemes that are turned on, by name. */
export class SchemeRegistry {
  readonly defaults: readonly Authenticator[];
  readonly #byPolicy = new WeakMap<Policy, readonly Authenticator[]>();

  constructor(
    readonly all: readonly Authenticator[],
    defaultNames: readonly string[] | undefined,
  ) {
    const repeated = all.find((scheme, index) => all.findIndex(({ name }) => name === scheme.name) !== index);
    if (repeated) throw new HatcheckError('invalid_options', `auth.schemes: the name "${repeated.name}" is taken.`);
    this.defaults = defaultNames ? this.#allNamed(defaultNames) : all;
  }

  of(policy: Policy): readonly Authenticator[] {
    if (!policy.schemes) return this.defaults;
    let schemes = this.#byPolicy.get(policy);
    if (!schemes) {
      schemes = this.#allNamed(policy.schemes);
      this.#byPolicy.set(policy, schemes);
    }
    return schemes;
  }

  #allNamed(names: readonly string[]): Authenticator[] {
    return [...new Set(names)].map((name) => this.#named(name));
  }

  #named(name: string): Authenticator {
    const scheme = this.all.find((candidate) => candidate.name === name);
    if (scheme) return scheme;
    const known = this.all.map((candidate) => candidate.name).join(', ');
    throw new HatcheckError('invalid_options', `There is no scheme "${name}". These are turned on: ${known}.`);
  }
}
