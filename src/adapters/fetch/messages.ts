import { HatcheckError } from '../../base/errors.js';
import type { Reply, RequestView } from '../../http/host.js';
import type { Routing } from '../../request/routing.js';
import { BODY_HEADERS } from '../headers.js';

/** The request's URL is absolute and in its normal form, so it needs no parser. */
function pathStart(url: string): number {
  return url.indexOf('/', url.indexOf('//') + 2);
}

export function targetOf({ url }: Request): string {
  return url.slice(pathStart(url));
}

export function viewOf(request: Request): RequestView {
  return { method: request.method, url: targetOf(request), header: (name) => request.headers.get(name) ?? undefined };
}

export function bodyOf({ body, stream }: Reply): string | ReadableStream<Uint8Array> | null {
  if (!stream) return body ?? null;
  const texts = stream[Symbol.asyncIterator]();
  return new ReadableStream({
    async pull(controller) {
      const { done, value } = await texts.next();
      if (done) controller.close();
      else controller.enqueue(Buffer.from(value));
    },
    cancel: async () => void (await texts.return?.()),
  });
}

export function toResponse(reply: Reply): Response {
  return new Response(bodyOf(reply), { status: reply.status, headers: reply.headers });
}

/** The request that the app's router is to see. */
export function rerouted(request: Request, { method, target }: Routing): Request {
  const { url, headers, signal } = request;
  const body = method === 'GET' || method === 'HEAD' ? null : request.body;
  return new Request(url.slice(0, pathStart(url)) + target, { method, headers, signal, body, duplex: 'half' });
}

/** Tells whatever produces the body that nobody will read it. */
export function discardBody(response: Response): void {
  response.body?.cancel().catch(() => {});
}

/** The answer to a POST that stands for HEAD. */
export function withoutBody(response: Response): Response {
  const { status, statusText } = response;
  const headers = new Headers(response.headers);
  for (const name of BODY_HEADERS) headers.delete(name);
  if (status !== 204 && status !== 304) headers.set('content-length', '0');
  discardBody(response);
  return new Response(null, { status, statusText, headers });
}

/** Gives nothing if the body is over the limit. */
export async function readFetchBody(request: Request, limitBytes: number): Promise<Uint8Array | undefined> {
  if (request.bodyUsed) throw new Error("The request's body was read before it reached Hatcheck.");
  const chunks: Uint8Array[] = [];
  let length = 0;
  try {
    // Cancelling could close the connection before the client has seen the answer.
    for await (const chunk of request.body?.values({ preventCancel: true }) ?? []) {
      length += chunk.length;
      if (length > limitBytes) return undefined;
      chunks.push(chunk);
    }
  } catch {
    throw new HatcheckError('invalid_request', 'The request ended before its body did.');
  }
  return Buffer.concat(chunks);
}
