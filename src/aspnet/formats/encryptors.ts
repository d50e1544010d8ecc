// Data Protection's authenticated encryptors. Their output is key modifier ‖ IV or nonce ‖ ciphertext ‖ tag.
import { type CipherGCMTypes, createCipheriv, createDecipheriv, randomBytes } from 'node:crypto';
import { uint32BigEndian } from './bytes.js';
import {
  appendMac,
  decryptCbc,
  deriveKey,
  digestBytes,
  encryptCbc,
  type Hash,
  hmac,
  removeMac,
  wrongMac,
} from './primitives.js';

const MODIFIER_BYTES = 16;
const BLOCK_BYTES = 16;
const NONCE_BYTES = 12;
const TAG_BYTES = 16;
const EMPTY = Buffer.alloc(0);

export interface Encryptor {
  encrypt(plaintext: Uint8Array, aad: Buffer): Buffer;
  decrypt(sealed: Buffer, aad: Buffer): Buffer;
}

/** One algorithm, given its subkeys. `header` is its fingerprint, which goes into their derivation. */
interface Mode {
  subkeyBytes: number;
  header(zeroKeys: Buffer): Buffer;
  seal(subkeys: Buffer, plaintext: Uint8Array): Buffer;
  open(subkeys: Buffer, body: Buffer): Buffer;
}

function cbcMode(keyBytes: number, hash: Hash): Mode {
  const cipher = `aes-${keyBytes * 8}-cbc`;
  const macBytes = digestBytes[hash];
  return {
    subkeyBytes: keyBytes + macBytes,
    header: (keys) =>
      Buffer.concat([
        Buffer.of(0, 0),
        uint32BigEndian(keyBytes, BLOCK_BYTES, macBytes, macBytes),
        encryptCbc(cipher, keys.subarray(0, keyBytes), Buffer.alloc(BLOCK_BYTES), EMPTY),
        hmac(hash, keys.subarray(keyBytes), EMPTY),
      ]),
    seal(keys, plaintext) {
      const iv = randomBytes(BLOCK_BYTES);
      return appendMac(
        hash,
        keys.subarray(keyBytes),
        Buffer.concat([iv, encryptCbc(cipher, keys.subarray(0, keyBytes), iv, plaintext)]),
      );
    },
    open(keys, signed) {
      const body = removeMac(hash, keys.subarray(keyBytes), signed);
      return decryptCbc(cipher, keys.subarray(0, keyBytes), body.subarray(0, BLOCK_BYTES), body.subarray(BLOCK_BYTES));
    },
  };
}

function gcmMode(keyBytes: number): Mode {
  const name = `aes-${keyBytes * 8}-gcm` as CipherGCMTypes;
  const encrypt = (key: Buffer, nonce: Buffer, plaintext: Uint8Array): Buffer => {
    const cipher = createCipheriv(name, key, nonce);
    return Buffer.concat([cipher.update(plaintext), cipher.final(), cipher.getAuthTag()]);
  };
  return {
    subkeyBytes: keyBytes,
    header: (key) =>
      Buffer.concat([
        Buffer.of(0, 1),
        uint32BigEndian(keyBytes, NONCE_BYTES, BLOCK_BYTES, TAG_BYTES),
        encrypt(key, Buffer.alloc(NONCE_BYTES), EMPTY),
      ]),
    seal(key, plaintext) {
      const nonce = randomBytes(NONCE_BYTES);
      return Buffer.concat([nonce, encrypt(key, nonce, plaintext)]);
    },
    open(key, body) {
      if (body.length < NONCE_BYTES + TAG_BYTES) throw wrongMac();
      const decipher = createDecipheriv(name, key, body.subarray(0, NONCE_BYTES), { authTagLength: TAG_BYTES });
      decipher.setAuthTag(body.subarray(-TAG_BYTES));
      try {
        return Buffer.concat([decipher.update(body.subarray(NONCE_BYTES, -TAG_BYTES)), decipher.final()]);
      } catch {
        throw wrongMac();
      }
    },
  };
}

/** Takes the algorithms as a key file names them. Gives nothing for one that is not known. */
export function createEncryptor(
  masterKey: Buffer,
  encryption: string,
  validation: string | undefined,
): Encryptor | undefined {
  const [, bits, kind] = /^AES_(128|192|256)_(CBC|GCM)$/.exec(encryption) ?? [];
  const hash = validation === 'HMACSHA256' ? 'sha256' : validation === 'HMACSHA512' ? 'sha512' : undefined;
  const mode = kind === 'GCM' ? gcmMode(Number(bits) / 8) : kind && hash && cbcMode(Number(bits) / 8, hash);
  if (!mode) return undefined;
  const header = mode.header(deriveKey(EMPTY, EMPTY, EMPTY, mode.subkeyBytes));
  const subkeys = (modifier: Buffer, aad: Buffer): Buffer =>
    deriveKey(masterKey, aad, Buffer.concat([header, modifier]), mode.subkeyBytes);
  return {
    encrypt(plaintext, aad) {
      const modifier = randomBytes(MODIFIER_BYTES);
      return Buffer.concat([modifier, mode.seal(subkeys(modifier, aad), plaintext)]);
    },
    decrypt: (sealed, aad) =>
      mode.open(subkeys(sealed.subarray(0, MODIFIER_BYTES), aad), sealed.subarray(MODIFIER_BYTES)),
  };
}
