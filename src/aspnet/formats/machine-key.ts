import { randomBytes } from 'node:crypto';
import { purposeBytes } from './bytes.js';
import { AspNetConfigError, type Envelope, FormatFault } from './faults.js';
import { appendMac, decryptCbc, deriveKey, encryptCbc, type Hash, removeMac } from './primitives.js';

/** The attributes of `<machineKey>`, spelled as in web.config. */
export interface MachineKey {
  validationKey: string;
  decryptionKey: string;
  /** Default `HMACSHA256`. */
  validation?: string | undefined;
  /** Default `Auto`. */
  decryption?: string | undefined;
  /** Default `Framework45`. `readWebConfig` works it out as ASP.NET does. */
  compatibilityMode?: string | undefined;
}

export interface ParsedKey {
  isLegacy: boolean;
  hash: Hash;
  /** `validation` names a cipher, which only the legacy envelope takes. */
  hashIsImplied: boolean;
  cipher: string;
  blockBytes: number;
  validationKey: Buffer;
  decryptionKey: Buffer;
}

const hashes = new Map<string, Hash>(
  Object.entries({
    SHA1: 'sha1',
    AES: 'sha1',
    '3DES': 'sha1',
    HMACSHA256: 'sha256',
    HMACSHA384: 'sha384',
    HMACSHA512: 'sha512',
  } as const),
);
const MIN_VALIDATION_BYTES = 20;
const SIGNS_OUT = 'That signs its users out once.';

function keyBytes(name: string, text: string | undefined): Buffer {
  if (text === undefined || /^\s*AutoGenerate/i.test(text)) {
    throw new AspNetConfigError(
      `machineKey ${name} is AutoGenerate, so the key is kept by Windows and not in web.config. In the ASP.NET app, ` +
        `set validationKey and decryptionKey to hex values (IIS Manager, Machine Key, Generate Keys). ${SIGNS_OUT}`,
    );
  }
  if (/,\s*Isolate/i.test(text)) {
    throw new AspNetConfigError(
      `machineKey ${name} ends in IsolateApps or IsolateByAppId, which alters the key in a way that only that ` +
        `machine can repeat. In the ASP.NET app, remove the suffix. ${SIGNS_OUT}`,
    );
  }
  if (!/^([\da-f]{2})+$/i.test(text.trim()))
    throw new AspNetConfigError(`machineKey ${name} is not an even number of hex digits.`);
  return Buffer.from(text.trim(), 'hex');
}

function cipherOf(decryption: string, keyLength: number): { cipher: string; blockBytes: number } {
  if (decryption === '3DES' && keyLength === 24) return { cipher: 'des-ede3-cbc', blockBytes: 8 };
  if (['AES', 'AUTO'].includes(decryption) && [16, 24, 32].includes(keyLength)) {
    return { cipher: `aes-${keyLength * 8}-cbc`, blockBytes: 16 };
  }
  throw new AspNetConfigError(
    'machineKey decryption must be AES or Auto with a key of 16, 24 or 32 bytes, or 3DES with one of 24. ' +
      `This decryptionKey has ${keyLength}. In the ASP.NET app, use decryption="AES". ${SIGNS_OUT}`,
  );
}

export function parseMachineKey(settings: MachineKey): ParsedKey {
  const validationKey = keyBytes('validationKey', settings.validationKey);
  const decryptionKey = keyBytes('decryptionKey', settings.decryptionKey);
  const validation = (settings.validation ?? 'HMACSHA256').toUpperCase();
  const hash = hashes.get(validation);
  if (!hash) {
    throw new AspNetConfigError(
      `machineKey validation must be one of ${[...hashes.keys()].join(', ')}. Change it in the ASP.NET app. ${SIGNS_OUT}`,
    );
  }
  if (validationKey.length < MIN_VALIDATION_BYTES) {
    throw new AspNetConfigError(`machineKey validationKey must have at least ${MIN_VALIDATION_BYTES} bytes.`);
  }
  const mode = settings.compatibilityMode ?? 'Framework45';
  if (!/^Framework(45|20SP[12])$/i.test(mode)) {
    throw new AspNetConfigError('machineKey compatibilityMode must be Framework45, Framework20SP1 or Framework20SP2.');
  }
  return {
    isLegacy: !mode.endsWith('45'),
    hash,
    hashIsImplied: !validation.includes('SHA'),
    ...cipherOf((settings.decryption ?? 'Auto').toUpperCase(), decryptionKey.length),
    validationKey,
    decryptionKey,
  };
}

/** IV ‖ ciphertext ‖ MAC, under keys derived for the purposes. */
export function framework45Envelope(key: ParsedKey, primaryPurpose: string, purposes: readonly string[]): Envelope {
  if (key.hashIsImplied) {
    throw new AspNetConfigError(
      'machineKey validation="AES" and "3DES" work only for Forms tickets in a legacy compatibilityMode.',
    );
  }
  const { hash, cipher, blockBytes } = key;
  const derive = (master: Buffer): Buffer =>
    deriveKey(master, Buffer.from(primaryPurpose), purposeBytes(purposes), master.length);
  const [encryptionKey, macKey] = [derive(key.decryptionKey), derive(key.validationKey)];
  return {
    seal(plaintext) {
      const iv = randomBytes(blockBytes);
      return appendMac(hash, macKey, Buffer.concat([iv, encryptCbc(cipher, encryptionKey, iv, plaintext)]));
    },
    open(payload) {
      const body = removeMac(hash, macKey, payload);
      return decryptCbc(cipher, encryptionKey, body.subarray(0, blockBytes), body.subarray(blockBytes));
    },
  };
}

/** `MachineKey.Protect`, which uses that envelope whatever the compatibility mode. */
export function userEnvelope(settings: MachineKey, purposes: readonly string[]): Envelope {
  if (purposes.some((purpose) => purpose.trim() === '')) throw new AspNetConfigError('A purpose must not be blank.');
  return framework45Envelope(parseMachineKey(settings), 'User.MachineKey.Protect', purposes);
}

export type Protection = 'All' | 'Encryption' | 'Validation';

/** The keys are used as they are. In place of an IV, the plaintext starts with random bytes, as many as the key has. */
export function legacyEnvelope(key: ParsedKey, protection: Protection): Envelope {
  const { hash, cipher, validationKey, decryptionKey } = key;
  const zeroIv = Buffer.alloc(key.blockBytes);
  const sign = (data: Uint8Array): Buffer => appendMac(hash, validationKey, data);
  const verify = (data: Buffer): Buffer => removeMac(hash, validationKey, data);
  if (protection === 'Validation') return { seal: sign, open: verify };
  return {
    seal(plaintext) {
      const inner = protection === 'All' ? sign(plaintext) : plaintext;
      return sign(encryptCbc(cipher, decryptionKey, zeroIv, Buffer.concat([randomBytes(decryptionKey.length), inner])));
    },
    open(payload) {
      const padded = decryptCbc(cipher, decryptionKey, zeroIv, verify(payload));
      if (padded.length < decryptionKey.length) throw new FormatFault('malformed: the ticket ends too soon');
      const inner = padded.subarray(decryptionKey.length);
      return protection === 'All' ? verify(inner) : inner;
    },
  };
}
