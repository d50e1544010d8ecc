import type { IncomingMessage, ServerResponse } from 'node:http';
import type { Principal } from '../../auth/principal.js';
import type { Host, Reply } from '../../http/host.js';
import type { Pipeline } from '../../request/pipeline.js';
import type { Visit } from '../../request/visit.js';
import { readNodeBody } from './body.js';
import { HeldResponse } from './hold.js';

/** A request target may be a whole URL (RFC 9112 section 3.2.2). Routers take its path, and so must policies. */
function originForm(target: string): string {
  return target[0] === '/' ? target : target.replace(/^[a-z][a-z\d+.-]*:\/\/[^/?#\\]*\/?/i, '/');
}

export function sendReply(res: ServerResponse, { status, headers, body = '' }: Reply): void {
  // Something else, such as a timeout, has answered already.
  if (res.headersSent) return;
  res.writeHead(status, status === 204 ? headers : { ...headers, 'content-length': Buffer.byteLength(body) });
  res.end(body);
}

export class NodeHost implements Host<void> {
  readonly method: string;
  readonly url: string;
  readonly visit: Visit<void>;

  constructor(
    pipeline: Pipeline,
    protected readonly req: IncomingMessage & { originalUrl?: string },
    protected readonly res: ServerResponse,
  ) {
    this.method = req.method ?? 'GET';
    // Express and Connect cut the mount path off `url`.
    this.url = originForm(req.originalUrl ?? req.url ?? '/');
    this.visit = pipeline.visit(this);
    new HeldResponse(res, this.visit);
  }

  header(name: string): string | undefined {
    const value = this.req.headers[name];
    return typeof value === 'string' ? value : undefined;
  }

  socketAddress(): string | undefined {
    return this.req.socket.remoteAddress;
  }

  readBody(limitBytes: number): Promise<Uint8Array | undefined> {
    return readNodeBody(this.req, limitBytes);
  }

  setHeader(name: string, value: string): void {
    if (this.res.headersSent) return;
    if (name === 'vary') this.res.appendHeader(name, value);
    else this.res.setHeader(name, value);
  }

  headersSent(): boolean {
    return this.res.headersSent;
  }

  send(reply: Reply): void {
    sendReply(this.res, reply);
  }

  userChanged(): void {
    this.req.user = this.visit.user as Principal;
  }
}
