import { createCipheriv, createDecipheriv, hkdfSync, randomBytes } from 'node:crypto';

const SALT_BYTES = 24;
const TAG_BYTES = 16;

// Each message gets its own AES-256-GCM key and nonce from a random salt, so no volume of use wears a key out.
function derive(masterKey: Uint8Array, salt: Uint8Array): [key: Buffer, nonce: Buffer] {
  const material = Buffer.from(hkdfSync('sha256', masterKey, salt, 'hatcheck seal 1', 44));
  return [material.subarray(0, 32), material.subarray(32)];
}

/** Gives salt ‖ ciphertext ‖ tag, which opens only with the same key and purpose. */
export function seal(masterKey: Uint8Array, purpose: string, plaintext: Uint8Array): Buffer {
  const salt = randomBytes(SALT_BYTES);
  const cipher = createCipheriv('aes-256-gcm', ...derive(masterKey, salt)).setAAD(Buffer.from(purpose));
  return Buffer.concat([salt, cipher.update(plaintext), cipher.final(), cipher.getAuthTag()]);
}

export function unseal(masterKey: Uint8Array, purpose: string, sealed: Buffer): Buffer | undefined {
  if (sealed.length < SALT_BYTES + TAG_BYTES) return undefined;
  const [key, nonce] = derive(masterKey, sealed.subarray(0, SALT_BYTES));
  const decipher = createDecipheriv('aes-256-gcm', key, nonce, { authTagLength: TAG_BYTES });
  decipher.setAAD(Buffer.from(purpose)).setAuthTag(sealed.subarray(-TAG_BYTES));
  try {
    return Buffer.concat([decipher.update(sealed.subarray(SALT_BYTES, -TAG_BYTES)), decipher.final()]);
  } catch {
    return undefined;
  }
}
