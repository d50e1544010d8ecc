import { digest, randomSecret } from '../base/secrets.js';
import type { Protector } from '../keys/protector.js';

const SHAPE = /^([\w-]{28})\.([\w-]{43})\.([\w-]{8}\.[\w-]{22})$/;

/** What a browser holds: `recordId.secret.tag`. Regenerating replaces the secret and keeps the record. */
export interface Ticket {
  readonly text: string;
  readonly id: string;
  readonly secretHash: string;
}

export function issueTicket(id: string, protector: Protector, secret: string = randomSecret()): Ticket {
  return { text: `${id}.${secret}.${protector.sign(`${id}.${secret}`)}`, id, secretHash: digest(secret) };
}

export function parseTicket(text: string): Ticket | undefined {
  const [, id, secret] = SHAPE.exec(text) ?? [];
  return id && secret ? { text, id, secretHash: digest(secret) } : undefined;
}

/** The tag tells a session that was cleaned up from one that never existed. It grants nothing. */
export function wasIssued({ text }: Ticket, protector: Protector): boolean {
  const [, id, secret, tag = ''] = SHAPE.exec(text) ?? [];
  return protector.verify(`${id}.${secret}`, tag);
}
