import { type CacheOptions, CacheUse, MAX_CACHED_BYTES } from '../../request/response-cache.js';
import type { Visit } from '../../request/visit.js';

/** Reads a copy while the client gets the original. An endless stream is let go at the limit. */
async function record(use: CacheUse, before: Record<string, string>, response: Response): Promise<void> {
  const headers = Object.fromEntries(response.headers);
  const chunks: Uint8Array[] = [];
  let length = 0;
  for await (const chunk of response.clone().body ?? []) {
    length += chunk.length;
    if (length > MAX_CACHED_BYTES) return;
    chunks.push(chunk);
  }
  if (use.mayKeep) use.keep(response.status, before, headers, Buffer.concat(chunks));
}

/** Answers a GET from the cache, or calls `handle` and records its answer. `before` gives the headers set so far. */
export async function serveCached(
  visit: Visit<Response>,
  options: Required<CacheOptions>,
  request: Request,
  handle: () => Response | Promise<Response>,
  before: () => Record<string, string> = () => ({}),
): Promise<Response> {
  if (visit.method !== 'GET') return handle();
  const use = new CacheUse(visit, options, request.headers.keys());
  const hit = await use.find();
  if (hit) return visit.host.send(hit);
  const earlierHeaders = before();
  const response = await handle();
  // A stream that breaks is the client's to hear of, through the original.
  if (use.mayKeep && response.status === 200) record(use, earlierHeaders, response).catch(() => {});
  return response;
}
