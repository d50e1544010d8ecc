import type { IncomingMessage, ServerResponse } from 'node:http';
import { type CacheOptions, CacheUse, flatHeaders, MAX_CACHED_BYTES } from '../../request/response-cache.js';
import type { Visit } from '../../request/visit.js';
import { proceed } from '../guards.js';
import { absorbHeaders } from './messages.js';

type Method = (...args: unknown[]) => unknown;

/** Watches what the handler sends, and offers it to the cache at its end. */
function record(res: ServerResponse, use: CacheUse, before: Record<string, string>): void {
  const methods = res as unknown as Record<'writeHead' | 'write' | 'end', Method>;
  const { writeHead, write, end } = methods;
  const chunks: Buffer[] = [];
  let length = 0;
  // Taken before the call goes on, since middleware further in, such as compression, adds headers of its own.
  let head: { status: number; headers: Record<string, string> } | undefined;
  const takeHead = (status: number): NonNullable<typeof head> => {
    head ??= { status, headers: flatHeaders(res.getHeaders()) };
    return head;
  };
  const take = ([chunk, encoding]: unknown[]): void => {
    takeHead(res.statusCode);
    if (length > MAX_CACHED_BYTES || !(typeof chunk === 'string' || chunk instanceof Uint8Array)) return;
    const bytes = Buffer.from(chunk as string, typeof encoding === 'string' ? (encoding as BufferEncoding) : undefined);
    length += bytes.length;
    chunks.push(bytes);
  };
  Object.assign(methods, {
    writeHead(...args: unknown[]) {
      if (head) return writeHead.apply(res, args);
      const statusLine = absorbHeaders(res, args);
      takeHead(Number(args[0]));
      return writeHead.apply(res, statusLine);
    },
    write(...args: unknown[]) {
      take(args);
      return write.apply(res, args);
    },
    end(...args: unknown[]) {
      take(args);
      const { status, headers } = takeHead(res.statusCode);
      if (use.mayKeep && !res.writableEnded && !res.destroyed) use.keep(status, before, headers, Buffer.concat(chunks));
      return end.apply(res, args);
    },
  });
}

/** Answers a GET from the cache, or calls `next` and records its answer. */
export function serveCached(
  visit: Visit,
  options: Required<CacheOptions>,
  req: IncomingMessage,
  res: ServerResponse,
  earlierHeaders: Record<string, unknown>,
  next: () => void,
): void {
  if (visit.method !== 'GET') {
    next();
    return;
  }
  const use = new CacheUse(visit, options, Object.keys(req.headers));
  const finding = use.find().then((hit) => {
    if (!hit) record(res, use, flatHeaders(earlierHeaders));
    return hit;
  });
  proceed(visit, finding, next);
}
