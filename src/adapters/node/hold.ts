import type { OutgoingHttpHeaders, ServerResponse } from 'node:http';
import { describeError } from '../../base/log.js';
import type { Reply } from '../../http/host.js';
import type { Visit } from '../../request/visit.js';

const GATED = ['writeHead', 'flushHeaders', 'write', 'end'] as const;
type Gated = (typeof GATED)[number];
type Method = (...args: unknown[]) => unknown;

/** Headers about who may read a response, which hold for an error as they did for the app's answer. */
const KEPT_ON_FAILURE = /^(access-control-|vary$|strict-transport-security$|connection$)/;

/** Moves the headers given to `writeHead` into the response, where they can no longer replace Hatcheck's cookies. */
function absorbHeaders(res: ServerResponse, [status, ...rest]: unknown[]): unknown[] {
  const message = typeof rest[0] === 'string' ? rest[0] : undefined;
  const headers = rest.find((item) => typeof item === 'object') as OutgoingHttpHeaders | string[] | null | undefined;
  if (Array.isArray(headers)) {
    const flat = Array.isArray(headers[0]) ? headers.flat() : headers;
    for (let index = 0; index < flat.length; index += 2) res.removeHeader(flat[index] as string);
    for (let index = 0; index < flat.length; index += 2)
      res.appendHeader(flat[index] as string, flat[index + 1] as string);
  } else {
    for (const [name, value] of Object.entries(headers ?? {})) res.setHeader(name, value as string);
  }
  return message === undefined ? [status] : [status, message];
}

function addCookies(res: ServerResponse, lines: string[]): void {
  if (lines.length === 0) return;
  // A new array, since the app may hand the same one to every response.
  res.setHeader('set-cookie', [...[res.getHeader('set-cookie') ?? []].flat().map(String), ...lines]);
  res.setHeader('cache-control', 'no-store');
}

/**
 * Makes a response wait for the commit. The app's first attempt to send anything starts the commit; its calls queue
 * until that is done, and are then played back, or dropped in favour of an error response.
 */
export class HeldResponse {
  readonly #original = {} as Record<Gated, Method>;
  readonly #queue: [Gated, unknown[]][] = [];
  #state: 'open' | 'saving' | 'released' | 'failed' = 'open';

  constructor(
    private readonly res: ServerResponse,
    private readonly visit: Visit,
  ) {
    const methods = res as unknown as Record<Gated, Method>;
    for (const name of GATED) {
      this.#original[name] = methods[name];
      methods[name] = (...args) => this.#intercept(name, args);
    }
  }

  #intercept(name: Gated, args: unknown[]): unknown {
    if (this.#state === 'open') this.#commit();
    if (this.#state === 'released') return this.#call(name, args);
    if (this.#state === 'saving') this.#queue.push([name, args]);
    else dropCall(args);
    if (name === 'end' && this.#state === 'saving') this.#pretend('writableEnded');
    // False makes a stream wait for 'drain', so the queue stays short.
    return name === 'write' ? this.#state === 'failed' : this.res;
  }

  #commit(): void {
    const saving = this.visit.commit();
    this.#state = saving ? 'saving' : 'released';
    if (!saving) return;
    // To the app its response has begun, so an error handler must not start another.
    this.#pretend('headersSent');
    Promise.resolve(saving)
      .then((failure) => this.#release(failure))
      .catch((error: unknown) => {
        this.visit.services.log.error(describeError(error), 'the response could not be sent');
        this.res.destroy();
      });
  }

  #pretend(property: 'headersSent' | 'writableEnded'): void {
    Object.defineProperty(this.res, property, { value: true, configurable: true });
  }

  #release(failure: Reply | undefined): void {
    const { res } = this;
    Reflect.deleteProperty(res, 'headersSent');
    Reflect.deleteProperty(res, 'writableEnded');
    this.#state = 'released';
    const queued = this.#queue.splice(0);
    if (failure) {
      this.#replaceWith(failure);
      this.#state = 'failed';
      for (const [, args] of queued) dropCall(args);
    } else {
      for (const [name, args] of queued) this.#call(name, args);
    }
    if (queued.some(([name]) => name === 'write') && !res.writableNeedDrain) res.emit('drain');
  }

  #replaceWith({ status, headers, body }: Reply): void {
    const { res } = this;
    for (const name of res.getHeaderNames()) if (!KEPT_ON_FAILURE.test(name)) res.removeHeader(name);
    res.statusMessage = '';
    this.#call('writeHead', [status, headers]);
    this.#call('end', [body]);
  }

  #call(name: Gated, args: unknown[]): unknown {
    const { res } = this;
    if (name !== 'writeHead' || res.headersSent) return this.#original[name].apply(res, args);
    const statusLine = absorbHeaders(res, args);
    addCookies(res, this.visit.cookieLines());
    return this.#original.writeHead.apply(res, statusLine);
  }
}

function dropCall(args: unknown[]): void {
  const callback = args.at(-1);
  if (typeof callback === 'function') process.nextTick(callback);
}
