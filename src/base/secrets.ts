import { hash, randomBytes, timingSafeEqual } from 'node:crypto';

/** 256 random bits as 43 URL-safe characters. */
export function randomSecret(): string {
  return randomBytes(32).toString('base64url');
}

/** 168 random bits as 28 URL-safe characters. */
export function randomId(): string {
  return randomBytes(21).toString('base64url');
}

/** The stored form of a random secret. Only for values with too much entropy to guess, never for passwords. */
export function digest(secret: string): string {
  return hash('sha256', secret, 'base64url');
}

export function equalSecrets(a: string, b: string): boolean {
  const left = Buffer.from(a);
  const right = Buffer.from(b);
  return left.length === right.length && timingSafeEqual(left, right);
}
