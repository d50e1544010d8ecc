/** What schemes and policies see of a request, in any framework. */
export interface RequestView {
  readonly method: string;
  /** The path and query, as sent. */
  readonly url: string;
  /** `name` is in lower case. */
  header(name: string): string | undefined;
}

export interface Reply {
  status: number;
  /** Names are in lower case. */
  headers: Record<string, string>;
  body?: string;
  /** In place of `body`, for one that is too large to hold. If it throws, the connection is cut, so the client can tell. */
  stream?: AsyncIterable<string>;
}

/** The seam between Hatcheck and a framework: each adapter makes one for each request. */
export interface Host<Sent = unknown> extends RequestView {
  socketAddress(): string | undefined;
  /** Gives nothing if the body is over the limit. */
  readBody(limitBytes: number): Promise<Uint8Array | undefined>;
  setHeader(name: string, value: string): void;
  headersSent(): boolean;
  send(reply: Reply): Sent;
  /** The request's user is now another, or nobody. */
  userChanged(): void;
}

export function pathOf(url: string): string {
  const query = url.indexOf('?');
  return query === -1 ? url : url.slice(0, query);
}

export function queryOf(url: string): URLSearchParams {
  return new URLSearchParams(url.slice(pathOf(url).length + 1));
}

/** What follows `scheme` in an `Authorization` header. Scheme names match in any case (RFC 9110 section 11.1). */
export function credentialsIn(authorization: string | undefined, scheme: 'bearer' | 'basic'): string | undefined {
  if (authorization?.slice(0, scheme.length).toLowerCase() !== scheme) return undefined;
  if (authorization.length === scheme.length) return '';
  return authorization[scheme.length] === ' ' ? authorization.slice(scheme.length + 1).trim() : undefined;
}
