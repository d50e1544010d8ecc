import { z } from 'zod';
import { type Clock, systemClock } from '../../base/clock.js';
import { createLogger, type Logger, type LogLevel, logLevels } from '../../base/log.js';
import { line, parseOptions } from '../../base/validate.js';
import { isLoopback } from '../../http/site.js';

const PUBLIC_KEY_ALGORITHMS = [
  ...(['RS256', 'RS384', 'RS512', 'PS256', 'PS384', 'PS512'] as const),
  ...(['ES256', 'ES384', 'ES512', 'EdDSA'] as const),
];
/** RFC 7518 section 3.2. */
const MIN_SECRET_BYTES = 32;

export interface RemoteBearerOptions {
  /** The `iss` of the tokens, exactly. Its metadata is read from there. */
  issuer: string;
  /** What `aud` must be, or include. */
  audience: string;
  /** This service's own client at the issuer. With it, tokens are also introspected, so revocation counts. */
  client?: { id: string; secret: string };
  /** Takes only HS256 tokens, signed with this. Text counts as UTF-8. */
  secret?: string | Uint8Array;
  /** Without `secret`. Default RS256 and ES256. */
  algorithms?: (typeof PUBLIC_KEY_ALGORITHMS)[number][];
  /** The `typ` of a JWT's header. Default `at+jwt`. */
  type?: string;
  /** Default `roles`. */
  rolesClaim?: string;
  /** What policies call the scheme. Default `remote`. */
  name?: string;
  /** Default 5. */
  clockToleranceSeconds?: number;
  /** A level, or a logger with pino's methods. Default `info`. */
  log?: LogLevel | Logger;
  clock?: Clock;
}

export function isPrivateChannel(address: string): boolean {
  const url = URL.parse(address);
  if (!url || url.username || url.password) return false;
  return url.protocol === 'https:' || (url.protocol === 'http:' && isLoopback(url.hostname));
}

const hasMethods = (value: unknown, ...names: string[]): boolean =>
  names.every((name) => typeof (value as Record<string, unknown> | null)?.[name] === 'function');

const schema = z
  .strictObject({
    issuer: line(2048),
    audience: line(2048),
    client: z.strictObject({ id: line(256), secret: line(1024) }).exactOptional(),
    // Exact, so that an unset environment variable does not turn a check off.
    secret: z
      .union([z.string(), z.instanceof(Uint8Array)])
      .transform((secret): Uint8Array => Buffer.from(secret))
      .refine((secret) => secret.length >= MIN_SECRET_BYTES, `must be at least ${MIN_SECRET_BYTES} bytes`)
      .exactOptional(),
    algorithms: z.array(z.enum(PUBLIC_KEY_ALGORITHMS)).min(1).optional(),
    type: line(64).default('at+jwt'),
    rolesClaim: line(256).default('roles'),
    name: line(64).default('remote'),
    clockToleranceSeconds: z.int().min(0).max(300).default(5),
    log: z
      .union([z.enum(logLevels), z.custom<Logger>((log) => hasMethods(log, 'debug', 'info', 'warn', 'error'))])
      .default('info')
      .transform((log) => (typeof log === 'string' ? createLogger(log) : log)),
    clock: z.custom<Clock>((clock) => hasMethods(clock, 'now'), 'must have now()').default(systemClock),
  })
  .refine(({ secret, algorithms }) => !(secret && algorithms), {
    path: ['algorithms'],
    error: 'must be left out with secret, which means HS256',
  })
  .refine(({ issuer, secret, client }) => (secret && !client) || (isPrivateChannel(issuer) && !/[?#]/.test(issuer)), {
    path: ['issuer'],
    error: 'must be an https URL, or http on loopback, with no query',
  });

export type RemoteSettings = z.output<typeof schema>;

export function parseRemoteOptions(options: RemoteBearerOptions): RemoteSettings {
  return parseOptions(schema, options, 'remoteBearer options');
}
