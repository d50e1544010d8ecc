import type { KeyRing } from '../keys/key-ring.js';
import { createProtector, type Protector } from '../keys/protector.js';

/** Case, dashes and spaces make no difference to a recovery code. */
function codeText(userId: string, code: string): string {
  return `${code.replace(/[\s-]/g, '').toUpperCase()} ${userId}`;
}

/** The stored forms of second factors. Each is bound to its user, and useless without the key ring. */
export class SecondFactorSecrets {
  readonly #keys: Protector;
  readonly #codes: Protector;

  constructor(ring: KeyRing) {
    this.#keys = createProtector(ring, 'authenticator key');
    this.#codes = createProtector(ring, 'recovery code');
  }

  /** `key` is base32. */
  sealKey(userId: string, key: string): string {
    return this.#keys.encrypt(JSON.stringify([userId, key]));
  }

  openKey(userId: string, sealed: string): string | undefined {
    const [owner, key] = JSON.parse(this.#keys.decrypt(sealed) ?? '[]');
    return owner === userId ? key : undefined;
  }

  tagCode(userId: string, code: string): string {
    return this.#codes.sign(codeText(userId, code));
  }

  /** The one of `tags` that stands for the code. It may have been made under an earlier key. */
  findTag(userId: string, code: string, tags: readonly string[]): string | undefined {
    const text = codeText(userId, code);
    return tags.find((tag) => this.#codes.verify(text, tag));
  }
}
