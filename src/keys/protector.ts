import { createHmac, hkdfSync } from 'node:crypto';
import { HatcheckError } from '../base/errors.js';
import { equalSecrets } from '../base/secrets.js';
import type { KeyRing, ProtectionKey } from './key-ring.js';
import { seal, unseal } from './seal.js';

const TAG_BYTES = 16;

/** Encrypts and signs for one purpose. What it gives is URL-safe, and opens for no other purpose. */
export interface Protector {
  encrypt(text: string): string;
  /** The text, or `undefined` if the value was changed or made for another purpose. */
  decrypt(value: string): string | undefined;
  /** A tag that proves that `text` came from here. It does not contain the text. */
  sign(text: string): string;
  verify(text: string, tag: string): boolean;
}

/** UTF-8 turns every lone surrogate into U+FFFD, which would give different texts one tag. */
function isText(value: unknown): value is string {
  return typeof value === 'string' && !/\p{Cs}/u.test(value);
}

function checked(text: string): string {
  if (isText(text)) return text;
  throw new HatcheckError('invalid_input', 'Only a string of well-formed Unicode can be encrypted or signed.');
}

/** Values are `keyId.payload`, so they go on opening after the ring has rotated. */
export function createProtector(ring: KeyRing, purpose: string): Protector {
  const signingKeys = new Map<string, Buffer>();

  const tagWith = (key: ProtectionKey, text: string): string => {
    let signingKey = signingKeys.get(key.id);
    if (!signingKey) {
      signingKey = Buffer.from(hkdfSync('sha256', key.material, purpose, 'hatcheck sign 1', 32));
      signingKeys.set(key.id, signingKey);
    }
    return `${key.id}.${createHmac('sha256', signingKey).update(text).digest().toString('base64url', 0, TAG_BYTES)}`;
  };
  // Values come straight from requests, where one may be missing or a list.
  const keyNamedIn = (value: unknown): ProtectionKey | undefined =>
    typeof value === 'string' ? ring.findProtectionKey(value.split('.', 1)[0] ?? '') : undefined;

  return {
    encrypt(text) {
      const key = ring.protectionKey;
      return `${key.id}.${seal(key.material, purpose, Buffer.from(checked(text))).toString('base64url')}`;
    },
    decrypt(value) {
      const key = keyNamedIn(value);
      if (!key) return undefined;
      const payload = value.slice(key.id.length + 1);
      const sealed = Buffer.from(payload, 'base64url');
      // Node's decoder skips what it does not understand; one value must have one spelling.
      return sealed.toString('base64url') === payload ? unseal(key.material, purpose, sealed)?.toString() : undefined;
    },
    sign: (text) => tagWith(ring.protectionKey, checked(text)),
    verify(text, tag) {
      const key = keyNamedIn(tag);
      return key !== undefined && isText(text) && equalSecrets(tagWith(key, text), tag);
    },
  };
}
