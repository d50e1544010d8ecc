import type { Maybe } from '../../base/maybe.js';
import type { Host, Reply, RequestView } from '../../http/host.js';
import { problem } from '../../http/reply.js';
import { publicError } from '../../request/failure.js';
import type { Pipeline } from '../../request/pipeline.js';
import type { Visit } from '../../request/visit.js';
import { joinVary, KEPT_ON_FAILURE } from '../headers.js';
import { discardBody, readFetchBody, targetOf, toResponse } from './messages.js';

export type AddressSource = () => string | undefined;

const warned = new WeakSet<Pipeline>();

/** A request that is answered by returning a `Response`. */
export class FetchHost implements Host<Response> {
  readonly method: string;
  readonly url: string;
  readonly visit: Visit<Response>;
  #headers: Map<string, string> | undefined;
  #isFinished = false;

  constructor(
    private readonly pipeline: Pipeline,
    private readonly request: Request,
    private readonly address: AddressSource,
    /** The request as it was sent, if it has been rewritten since. */
    sent?: RequestView,
  ) {
    this.method = sent?.method ?? request.method;
    this.url = sent?.url ?? targetOf(request);
    this.visit = pipeline.visit(this);
  }

  header(name: string): string | undefined {
    return this.request.headers.get(name) ?? undefined;
  }

  socketAddress(): string | undefined {
    const address = this.address();
    if (address === undefined && !warned.has(this.pipeline)) {
      warned.add(this.pipeline);
      const message = 'clients of unknown address share one rate limit: give middleware() the option "address"';
      this.pipeline.services.log.warn({}, message);
    }
    return address;
  }

  readBody(limitBytes: number): Promise<Uint8Array | undefined> {
    return readFetchBody(this.request, limitBytes);
  }

  setHeader(name: string, value: string): void {
    this.#headers ??= new Map();
    this.#headers.set(name, value);
  }

  headersSent(): boolean {
    return this.#isFinished;
  }

  send(reply: Reply): Response {
    return toResponse(reply);
  }

  userChanged(): void {}

  /** An error that nobody has handled still gets a response, since a new session id or a sign-out must arrive. */
  answerError(error: unknown): Response {
    return this.send(problem(publicError(error, this.pipeline.services.log)));
  }

  /** Saves the session, and gives the response to send. With nothing to save or add, that is `response`, untouched. */
  finish(response: Response): Maybe<Response> {
    const saving = this.visit.commit();
    if (!saving) return this.#complete(response);
    return saving.then((failure) => this.#complete(failure ? replaced(response, failure) : response));
  }

  #complete(response: Response): Response {
    const added = this.visit.takeHeaders();
    if (added && this.headersSent()) {
      this.pipeline.services.log.error({}, 'cookies were lost, since the app answered without returning a Response');
    }
    this.#isFinished = true;
    if (!added && !this.#headers) return response;
    // A copy, since the app's may be immutable, or the same one that it gives to every visitor.
    const headers = new Headers(response.headers);
    for (const [name, value] of this.#headers ?? []) {
      if (name === 'vary') headers.set(name, joinVary(headers.get(name) ?? '', value));
      else if (!headers.has(name)) headers.set(name, value);
    }
    for (const line of added?.cookies ?? []) headers.append('set-cookie', line);
    for (const [name, value] of Object.entries(added?.headers ?? {})) headers.set(name, value);
    return new Response(response.body, { status: response.status, statusText: response.statusText, headers });
  }
}

function replaced(response: Response, { status, headers, body }: Reply): Response {
  discardBody(response);
  const kept = Object.fromEntries([...response.headers].filter(([name]) => KEPT_ON_FAILURE.test(name)));
  return toResponse({ status, headers: { ...kept, ...headers }, body });
}
