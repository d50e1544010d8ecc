import type { CoreIdentity } from '../../aspnet/formats/core.js';
import { decodeUtf8 } from '../../base/text.js';
import type { Finding } from './finding.js';

/** The text gives these in another form, or leaves them to `--json`. */
const JSON_ONLY = new Set([
  'expired',
  'signatureChecked',
  'plaintextHex',
  'issueTicks',
  'expirationTicks',
  'nameClaimType',
  'roleClaimType',
]);

/** Whoever wrote a token chose its text, and must not move the cursor, add a line or reverse one. The escapes are JSON's. */
export function printable(text: string): string {
  return text.replace(
    /[\p{Cc}\p{Cs}\p{Zl}\p{Zp}\p{Bidi_Control}]/gu,
    (character) => `\\u${character.charCodeAt(0).toString(16).padStart(4, '0')}`,
  );
}

/** Ticks are too large for a JSON number. */
export function toJson(value: unknown): string {
  return printable(JSON.stringify(value, (_, each) => (typeof each === 'bigint' ? String(each) : each)));
}

function textOf(value: unknown): string {
  if (value instanceof Date) return value.toISOString();
  if (Array.isArray(value) && value.every((each) => typeof each === 'string')) return value.join(', ');
  return typeof value === 'object' ? toJson(value) : String(value);
}

function identityLines({ authenticationType, claims, actor }: CoreIdentity, label: string): string[] {
  return [
    ...linesOf(label, authenticationType || 'anonymous'),
    ...linesOf('claims', claims),
    ...(actor ? identityLines(actor, 'actor') : []),
  ];
}

function linesOf(field: string, value: unknown): string[] {
  if (value === undefined || value === null) return [];
  if (field === 'identities')
    return (value as CoreIdentity[]).flatMap((identity) => identityLines(identity, 'identity'));
  if (!['claims', 'properties'].includes(field)) return textOf(value) === '' ? [] : [`${field}: ${textOf(value)}`];
  const pairs = Array.isArray(value)
    ? value.map((each) => (Array.isArray(each) ? each : [each.type, each.value]))
    : Object.entries(value);
  return pairs.length === 0 ? [] : [`${field}:`, ...pairs.map(([key, each]) => `  ${key} = ${textOf(each)}`)];
}

export function toText(finding: Finding): string {
  const lines = Object.entries(finding).flatMap(([field, value]) => {
    if (field !== 'expires') return JSON_ONLY.has(field) ? [] : linesOf(field, value);
    return [`expires: ${value ? `${textOf(value)} (${finding.expired ? 'EXPIRED' : 'not expired'})` : 'not stated'}`];
  });
  if (!('expires' in finding)) {
    const text = decodeUtf8(Buffer.from(String(finding.plaintextHex), 'hex'));
    lines.push(...linesOf('text', text), `hex: ${finding.plaintextHex}`);
  }
  return lines.map(printable).join('\n');
}
