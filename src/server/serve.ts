import { once } from 'node:events';
import { createServer, type RequestListener, type Server, type ServerResponse } from 'node:http';
import { type AddressInfo, isIPv6 } from 'node:net';
import { sendReply } from '../adapters/node/host.js';
import { middleware } from '../adapters/node/index.js';
import type { Hatcheck } from '../api.js';
import { HatcheckError, messageOf } from '../base/errors.js';
import { version } from '../base/version.js';
import { createHatcheck, internalsOf } from '../hatcheck.js';
import { pathOf } from '../http/host.js';
import { withQuery } from '../http/navigation.js';
import { json, problem, redirect } from '../http/reply.js';
import { isLoopback } from '../http/site.js';
import type { HatcheckOptions } from '../options.js';

const HEADERS_LIMIT_MS = 15_000;
const REQUEST_LIMIT_MS = 30_000;
const DRAIN_LIMIT_MS = 10_000;

export interface ServeOptions extends Partial<HatcheckOptions> {
  port: number;
  host: string | undefined;
}

export interface RunningServer {
  url: string;
  port: number;
  /** A one-time link that creates the first admin, while there is none. */
  setupUrl: string | undefined;
  /** Lets requests in progress finish, then closes the store. */
  close(): Promise<void>;
}

function notReady(res: ServerResponse): void {
  sendReply(res, problem(new HatcheckError('store_unavailable', 'The server is not ready.', { retryAfterSeconds: 1 })));
}

function listenerFor(hatcheck: Hatcheck): RequestListener {
  const { store, accounts, pipeline } = internalsOf(hatcheck);
  const { basePath } = pipeline.services.site;
  const serveRoutes = middleware(hatcheck);
  return (req, res) => {
    const path = pathOf(req.url ?? '/');
    if (path === '/health' || path === `${basePath}/health`) {
      return store.feed.isCurrent(store.clock.now())
        ? sendReply(res, json(200, { status: 'ok', version }))
        : notReady(res);
    }
    serveRoutes(req, res, () => {
      const isHome = accounts && (path === `${basePath}/` || path === basePath);
      const notFound = new HatcheckError('not_found', 'There is no such route.');
      sendReply(res, isHome ? redirect(`${basePath}/account`, 302) : problem(notFound));
    });
  };
}

async function listen(server: Server, port: number, host: string): Promise<number> {
  try {
    await once(server.listen(port, host), 'listening');
  } catch (error) {
    const inUse = (error as NodeJS.ErrnoException).code === 'EADDRINUSE';
    const cause = inUse ? 'the port is in use. Choose another with --port.' : messageOf(error);
    throw new HatcheckError('invalid_options', `Cannot listen on ${host}:${port}: ${cause}`);
  }
  return (server.address() as AddressInfo).port;
}

async function drain(server: Server): Promise<void> {
  const closed = once(server.close(), 'close');
  const idle = setInterval(() => server.closeIdleConnections(), 50);
  const limit = setTimeout(() => server.closeAllConnections(), DRAIN_LIMIT_MS);
  await closed;
  clearInterval(idle);
  clearTimeout(limit);
}

/** Runs Hatcheck by itself, with accounts, OAuth and the console on unless the options turn them off. */
export async function serve({ port: wantedPort, host, ...options }: ServeOptions): Promise<RunningServer> {
  const hostname = host !== undefined && isIPv6(host) ? `[${host}]` : (host ?? 'localhost');
  if (options.url === undefined && !isLoopback(hostname)) {
    throw new HatcheckError('invalid_options', `To listen on ${host}, give --url: the address that browsers will use.`);
  }
  let listener: RequestListener = (_, res) => notReady(res);
  const limits = {
    headersTimeout: HEADERS_LIMIT_MS,
    requestTimeout: REQUEST_LIMIT_MS,
    connectionsCheckingInterval: 5000,
  };
  const server = createServer(limits, (req, res) => listener(req, res));
  // First, because with port 0 the URL is not known until then.
  const port = await listen(server, wantedPort, host ?? '127.0.0.1');
  let hatcheck: Hatcheck | undefined;
  const close = async (): Promise<void> => {
    if (hatcheck) internalsOf(hatcheck).oauth?.streams.close();
    await drain(server);
    await hatcheck?.close();
  };
  try {
    hatcheck = await createHatcheck({
      accounts: true,
      oauth: true,
      admin: options.accounts !== false,
      ...options,
      url: options.url ?? `http://${hostname}:${port}`,
    });
    const token = await internalsOf(hatcheck).accounts?.flows.registration.firstAdmin.createToken();
    listener = listenerFor(hatcheck);
    return { url: hatcheck.url, port, setupUrl: token && withQuery(`${hatcheck.url}/account/setup`, { token }), close };
  } catch (error) {
    await close();
    throw error;
  }
}
