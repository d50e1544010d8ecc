import { z } from 'zod';
import { describeError } from '../base/log.js';
import { digest } from '../base/secrets.js';
import { decodeUtf8 } from '../base/text.js';
import { parseOptions, seconds } from '../base/validate.js';
import type { Reply } from '../http/host.js';
import type { Visit } from './visit.js';

export const MAX_CACHED_BYTES = 256 * 1024;
/** A response goes into the slot that its key hashes to, so made-up URLs cannot grow the cache. */
const SLOTS = 1024;

const NEGOTIATED = ['host', 'x-forwarded-host', 'accept', 'accept-language', 'origin'];
/** Request headers that differ from one request to the next and say nothing of who is asking. */
const VOLATILE =
  /^(if-.*|cache-control|pragma|connection|priority|referer|sec-fetch-.*|x-request-id|traceparent|tracestate|x-amzn-trace-id|cf-ray)$/;
const NOT_STORED = /^(content-length|transfer-encoding|connection|date|access-control-.*)$/;
const HARMLESS_VARY = new Set([...NEGOTIATED, 'accept-encoding', '']);

export interface CacheOptions {
  seconds: number;
  /** One response for everybody. It is made for a visitor with no cookies or credentials. By default each caller has their own. */
  shared?: boolean;
}

const optionsSchema = z.strictObject({ seconds: seconds(), shared: z.boolean().default(false) });

export function parseCacheOptions(options: CacheOptions): Required<CacheOptions> {
  return parseOptions(optionsSchema, options, 'cache options');
}

type Headers = Reply['headers'];

interface Entry {
  key: string;
  reply: Reply;
}

function isStorable(status: number, headers: Record<string, string>): boolean {
  if (status !== 200 || 'set-cookie' in headers || 'content-encoding' in headers) return false;
  const varies = (headers.vary ?? '').split(',').some((name) => !HARMLESS_VARY.has(name.trim().toLowerCase()));
  return !varies && !/no-store|no-cache|private/i.test(headers['cache-control'] ?? '');
}

/** One GET's use of the response cache, which lives in the application scope. */
export class CacheUse {
  readonly #key: string;
  readonly #slot: string;
  readonly #checksBefore: number;
  readonly #mayFill: boolean;

  /**
   * A caller's own key takes in every header that could identify them, since the app may know its users by one that
   * Hatcheck has never heard of.
   */
  constructor(
    private readonly visit: Visit,
    private readonly options: Required<CacheOptions>,
    headerNames: Iterable<string>,
  ) {
    const names = options.shared ? NEGOTIATED : [...headerNames].filter((name) => !VOLATILE.test(name)).sort();
    const caller = options.shared ? null : [visit.user, visit.address];
    this.#key = digest(JSON.stringify([visit.url, caller, names.map((name) => [name, visit.header(name)])]));
    this.#slot = `response ${Buffer.from(this.#key, 'base64url').readUInt32BE() % SLOTS}`;
    this.#checksBefore = visit.policiesChecked;
    // Middleware that ran earlier may have put the caller into the page already.
    const isKnown =
      visit.user || visit.sessionLink.tickets().length > 0 || visit.header('cookie') || visit.header('authorization');
    this.#mayFill = !(options.shared && isKnown);
  }

  /** A store that fails is a miss. */
  async find(): Promise<Reply | undefined> {
    const entry = (await this.visit.services.sharedValues.get(this.#slot).catch(this.#logFailure)) as Entry | undefined;
    return entry?.key === this.#key ? entry.reply : undefined;
  }

  /** False once the handler has done something that a hit would skip: used the session or cookies, or met a policy. */
  get mayKeep(): boolean {
    return this.#mayFill && !this.visit.isPersonal && this.visit.policiesChecked === this.#checksBefore;
  }

  /** Headers that were there `before` the handler ran are set again on every request. Nobody waits for the write. */
  keep(status: number, before: Headers, headers: Headers, bytes: Uint8Array): void {
    const body = bytes.length <= MAX_CACHED_BYTES && isStorable(status, headers) ? decodeUtf8(bytes) : undefined;
    // Decoding drops a byte-order mark, and a hit must be the same bytes.
    if (body === undefined || Buffer.byteLength(body) !== bytes.length) return;
    const kept = Object.fromEntries(
      Object.entries(headers).filter(([name, value]) => value !== before[name] && !NOT_STORED.test(name)),
    );
    const entry: Entry = { key: this.#key, reply: { status, headers: kept, body } };
    void this.visit.services.sharedValues.set(this.#slot, entry, this.options).catch(this.#logFailure);
  }

  readonly #logFailure = (error: unknown): undefined => {
    this.visit.services.log.warn(describeError(error), 'the response cache failed');
  };
}

/** Node's and Fastify's headers, with each list joined. */
export function flatHeaders(headers: Record<string, unknown>): Headers {
  return Object.fromEntries(Object.entries(headers).map(([name, value]) => [name, [value].flat().join(', ')]));
}
