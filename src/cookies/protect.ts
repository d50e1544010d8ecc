// Signed: `expiry:escaped value:tag`. Encrypted: `expiry:value`, sealed. The expiry is in milliseconds, or empty.
import { decodeValue } from './parse.js';

export interface CookieProtector {
  encrypt(text: string): string;
  decrypt(value: string): string | undefined;
  sign(text: string): string;
  verify(text: string, tag: string): boolean;
}

/** `protector` must be bound to the cookie's name. */
export interface Protection {
  kind: 'signed' | 'encrypted';
  protector: CookieProtector;
}

export function protectValue({ kind, protector }: Protection, value: string, expiresAt: number | undefined): string {
  const expiry = expiresAt === undefined ? '' : Math.floor(expiresAt);
  if (kind === 'encrypted') return protector.encrypt(`${expiry}:${value}`);
  const text = `${expiry}:${encodeURIComponent(value)}`;
  return `${text}:${protector.sign(text)}`;
}

function verifiedText(protector: CookieProtector, sent: string): string | undefined {
  const colon = sent.lastIndexOf(':');
  const text = sent.slice(0, colon);
  return colon !== -1 && protector.verify(text, sent.slice(colon + 1)) ? decodeValue(text) : undefined;
}

/** The one value that is genuine and has not expired. Of two, either may have been planted, so neither counts. */
export function openValue({ kind, protector }: Protection, candidates: string[], now: number): string | undefined {
  const values = new Set<string>();
  for (const sent of candidates) {
    const text = kind === 'encrypted' ? protector.decrypt(sent) : verifiedText(protector, sent);
    if (text === undefined) continue;
    const colon = text.indexOf(':');
    if (colon === 0 || now < Number(text.slice(0, colon))) values.add(text.slice(colon + 1));
  }
  return values.size === 1 ? [...values][0] : undefined;
}
