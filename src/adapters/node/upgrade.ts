import { type IncomingMessage, STATUS_CODES } from 'node:http';
import type { Duplex } from 'node:stream';
import type { Hatcheck } from '../../api.js';
import { type Policy, parsePolicy } from '../../auth/policy.js';
import type { Principal } from '../../auth/principal.js';
import { internalsOf } from '../../hatcheck.js';
import { crossSiteRequest } from '../../http/csrf.js';
import type { Host, Reply } from '../../http/host.js';
import { Connections } from '../../request/connections.js';
import { refusalProblem } from '../../request/refusal.js';
import type { Visit } from '../../request/visit.js';
import type { Session } from '../../session/types.js';
import type { Store } from '../../store/store.js';
import { originForm } from './messages.js';

/** An upgrade that was let in. */
export interface Upgrade {
  /** As of the last check. */
  readonly user: Principal;
  /** A fresh view each time. `get` and `update` work; what needs a response does not. */
  readonly session: Session;
  /** Aborts just before the socket is destroyed: the moment to send a close frame. */
  readonly signal: AbortSignal;
}

const connectionsByStore = new WeakMap<Store, Connections>();

/** A request whose response is not Hatcheck's to write. */
function upgradeHost(req: IncomingMessage): Host {
  const address = req.socket.remoteAddress;
  return {
    method: req.method ?? 'GET',
    url: originForm(req.url ?? '/'),
    header: (name) => (typeof req.headers[name] === 'string' ? req.headers[name] : undefined),
    socketAddress: () => address,
    readBody: async () => new Uint8Array(),
    headersSent: () => true,
    setHeader: () => {},
    send: () => {},
    userChanged: () => {},
  };
}

function refuseUpgrade(socket: Duplex, { status, headers, body = '' }: Reply): void {
  const all = { ...headers, 'content-length': Buffer.byteLength(body), connection: 'close' };
  const lines = Object.entries(all).map(([name, value]) => `${name}: ${value}\r\n`);
  socket.end(`HTTP/1.1 ${status} ${STATUS_CODES[status]}\r\n${lines.join('')}\r\n${body}`, () => socket.destroy());
}

function refusalOf(visit: Visit, policies: readonly Policy[]): Promise<Reply | undefined> {
  const { services, authentication, host } = visit;
  return Promise.resolve(
    visit.guarded(async () => {
      // Any page may open a WebSocket and read from it, so its GET is checked as a POST would be.
      if (services.isForged({ ...host, method: 'POST' })) throw crossSiteRequest();
      for (const policy of policies) {
        const refusal = await visit.check(policy);
        if (refusal) return refusalProblem(refusal, services.schemes.of(policy), authentication);
      }
      return undefined;
    }),
  );
}

/**
 * For the server's `upgrade` event. Checks the origin and the policy; if either fails, answers the socket and gives
 * `undefined`. Otherwise the socket is destroyed as soon as the same request would be refused, as after a sign-out.
 */
export async function authorizeUpgrade(
  hatcheck: Hatcheck,
  req: IncomingMessage,
  socket: Duplex,
  policy: Policy = {},
): Promise<Upgrade | undefined> {
  // Node takes its own listener off an upgraded socket, and an error with none ends the process.
  socket.on('error', () => socket.destroy());
  const { pipeline, store } = internalsOf(hatcheck);
  const host = upgradeHost(req);
  const first = pipeline.visit(host);
  const revisit = (): Visit => {
    const visit = pipeline.visit(host);
    visit.authentication.countsAsUse = false;
    return visit;
  };
  // The app's upgrade handler sees the URL as it was sent, so no rewrite may decide what is open.
  const policies = [pipeline.defaultPolicyAt(host.url), parsePolicy(policy)].filter((each) => each !== undefined);
  const refusal = await refusalOf(first, policies);
  if (refusal) refuseUpgrade(socket, refusal);
  if (refusal || !first.user || socket.destroyed) return undefined;

  let { user } = first;
  const ending = new AbortController();
  const connections = connectionsByStore.get(store) ?? new Connections(store);
  connectionsByStore.set(store, connections);
  const stopWatching = connections.watch({
    user,
    async stillAllowed() {
      const visit = revisit();
      // With two credentials, the second must not take over a connection that was opened as the first.
      if ((await refusalOf(visit, policies)) || visit.user?.id !== user.id || visit.user.scheme !== user.scheme)
        return false;
      user = visit.user;
      return true;
    },
    end() {
      ending.abort();
      setImmediate(() => socket.destroy());
    },
  });
  socket.once('close', stopWatching);
  return {
    get user() {
      return user;
    },
    get session() {
      return revisit().session;
    },
    signal: ending.signal,
  };
}
