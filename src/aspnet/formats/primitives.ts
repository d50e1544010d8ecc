import { createCipheriv, createDecipheriv, createHmac, timingSafeEqual } from 'node:crypto';
import { uint32BigEndian } from './bytes.js';
import { FormatFault } from './faults.js';

export const digestBytes = { sha1: 20, sha256: 32, sha384: 48, sha512: 64 } as const;
export type Hash = keyof typeof digestBytes;

export function hmac(hash: Hash, key: Uint8Array, data: Uint8Array): Buffer {
  return createHmac(hash, key).update(data).digest();
}

/** NIST SP 800-108 in counter mode, over HMAC-SHA512. Node does not expose OpenSSL's. */
export function deriveKey(key: Uint8Array, label: Uint8Array, context: Uint8Array, length: number): Buffer {
  const fixedInput = Buffer.concat([label, Buffer.of(0), context, uint32BigEndian(8 * length)]);
  const blocks = Array.from({ length: Math.ceil(length / digestBytes.sha512) }, (_, index) =>
    hmac('sha512', key, Buffer.concat([uint32BigEndian(index + 1), fixedInput])),
  );
  return Buffer.concat(blocks).subarray(0, length);
}

export function appendMac(hash: Hash, key: Uint8Array, data: Uint8Array): Buffer {
  return Buffer.concat([data, hmac(hash, key, data)]);
}

export function wrongMac(): FormatFault {
  return new FormatFault('key: the MAC does not match, so the key, the algorithm or the purposes differ');
}

/** Gives what comes before the MAC, once that has passed a comparison in constant time. */
export function removeMac(hash: Hash, key: Uint8Array, signed: Buffer): Buffer {
  const length = signed.length - digestBytes[hash];
  if (length < 0 || !timingSafeEqual(hmac(hash, key, signed.subarray(0, length)), signed.subarray(length)))
    throw wrongMac();
  return signed.subarray(0, length);
}

export function encryptCbc(cipherName: string, key: Uint8Array, iv: Uint8Array, plaintext: Uint8Array): Buffer {
  const cipher = createCipheriv(cipherName, key, iv);
  return Buffer.concat([cipher.update(plaintext), cipher.final()]);
}

/** Only for bytes whose MAC has been checked, or its failures would be a padding oracle. */
export function decryptCbc(cipherName: string, key: Uint8Array, iv: Uint8Array, ciphertext: Uint8Array): Buffer {
  try {
    const decipher = createDecipheriv(cipherName, key, iv);
    return Buffer.concat([decipher.update(ciphertext), decipher.final()]);
  } catch {
    throw new FormatFault('key: the MAC matches but it does not decrypt, so the decryption key or algorithm differs');
  }
}
