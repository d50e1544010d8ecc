import { decodeUtf8 } from '../base/text.js';

const BASE64 = /^[A-Za-z0-9+/]+={0,2}$/;

/** RFC 7617. UTF-8 is what the challenge asks for; older clients send Latin-1. */
export function decodeBasic(encoded: string): { user: string; password: string } | undefined {
  if (!BASE64.test(encoded)) return undefined;
  const bytes = Buffer.from(encoded, 'base64');
  const text = decodeUtf8(bytes) ?? bytes.toString('latin1');
  const colon = text.indexOf(':');
  return colon === -1 ? undefined : { user: text.slice(0, colon), password: text.slice(colon + 1) };
}
