import type { Refusal } from '../auth/policy.js';
import { createPrincipal } from '../auth/principal.js';
import type { Authenticator, Outcome, SchemeRequest, Success } from '../auth/scheme.js';
import { KnownCredential } from '../auth/sign-ins/known.js';
import { type DeadSignIn, type Lease, type LiveSignIns, successFor } from '../auth/sign-ins/live.js';
import type { Maybe } from '../base/maybe.js';
import { credentialsIn, type RequestView } from '../http/host.js';
import { type Fact, FeedCache } from '../store/feed-cache.js';
import type { Store } from '../store/store.js';
import { type AccessTokenPayload, type AccessTokens, extraClaimsOf } from './access-tokens.js';
import { bearerChallenge } from './challenge.js';
import type { ClientDirectory, KnownClient } from './clients/directory.js';
import { type Revocation, tokenTopic } from './revocation.js';
import { allowedScopes } from './scopes.js';

type Holder = Success & Fact & { lease?: Lease };

interface Dependencies {
  store: Store;
  accessTokens: AccessTokens;
  clients: ClientDirectory;
  live: LiveSignIns;
  revocation: Revocation;
}

/** RFC 6750. A token's signature is checked once; after that it is a lookup that the change feed keeps true. */
export class BearerScheme implements Authenticator {
  readonly name = 'bearer';
  readonly ambient = false;
  readonly interactive = false;
  /** By the whole header, which saves the hot path taking it apart. */
  readonly #known: FeedCache<KnownCredential>;

  #takesOnlyJwts = false;

  constructor(
    private readonly parts: Dependencies,
    private readonly settings: { realm: string; cacheSize: number; clockToleranceSeconds: number },
  ) {
    this.#known = new FeedCache(parts.store.feed, settings.cacheSize);
  }

  /** For when another scheme takes bearer tokens that are not JWTs. */
  leaveOpaqueTokens(): void {
    this.#takesOnlyJwts = true;
  }

  authenticate(request: RequestView, now: number): Maybe<Outcome> {
    const header = request.header('authorization');
    return header === undefined ? undefined : this.check(header, now);
  }

  check(authorization: string, now: number): Maybe<KnownCredential | DeadSignIn | undefined> {
    const known = this.#known.get(authorization, now);
    if (known?.isLive(now)) return known;
    const token = credentialsIn(authorization, 'bearer');
    if (token === undefined || (this.#takesOnlyJwts && token !== '' && !token.includes('.'))) return undefined;
    return authorization.length > token.length + 'Bearer '.length
      ? this.check(`Bearer ${token}`, now)
      : this.#known.fill(authorization, () => this.#read(token));
  }

  challenge(refusal: Refusal, outcome: Outcome): string {
    return bearerChallenge(this.settings.realm, refusal, outcome);
  }

  /** An expired token counts here, since its refresh token may still be alive. */
  async signOut(request: SchemeRequest): Promise<void> {
    const token = credentialsIn(request.header('authorization'), 'bearer');
    const verified = token ? await this.parts.accessTokens.verify(token, true) : undefined;
    if (verified && verified.failure === undefined) {
      await this.parts.revocation.revoke(verified.payload, 'signed_out', { address: request.address });
    }
  }

  async #read(token: string): Promise<KnownCredential | DeadSignIn> {
    const verified = await this.parts.accessTokens.verify(token);
    if (verified.failure !== undefined) return verified;
    const { payload } = verified;
    const { exp, client_id, auth_time } = payload;
    const known = await this.parts.clients.find(client_id);
    if (!known) return { failure: 'revoked: the client was removed' };
    const scopes = payload.scope?.split(' ').filter((scope) => allowedScopes(known.client).includes(scope)) ?? [];
    const found = await (auth_time === undefined
      ? this.#ofClient(payload, known, scopes)
      : this.#ofUser(payload, scopes));
    if (found.failure !== undefined) return found;
    const until = (exp + this.settings.clockToleranceSeconds) * 1000;
    return new KnownCredential(found, [...found.topics, ...known.topics], until, found.lease);
  }

  /** Roles come from the store, not from the token, so that a change counts on the next request. */
  async #ofUser(payload: AccessTokenPayload, scopes: string[]): Promise<Holder | DeadSignIn> {
    const signIn = await this.parts.live.find(payload.sid);
    if (signIn.failure !== undefined) return signIn;
    const { row, lease, topics } = signIn;
    const profile = { ...signIn.profile, claims: { ...extraClaimsOf(payload), ...signIn.profile.claims } };
    return { ...successFor(this.name, { row, profile }, scopes), lease, topics };
  }

  async #ofClient(payload: AccessTokenPayload, known: KnownClient, scopes: string[]): Promise<Holder | DeadSignIn> {
    if (payload.sid !== known.stamp) return { failure: "revoked: the client's secret has changed" };
    if (await this.parts.revocation.isListed(payload.jti)) return { failure: 'revoked: the token was revoked' };
    const { id } = known.client;
    const profile = { id, name: id, email: null, roles: [], claims: extraClaimsOf(payload) };
    const principal = createPrincipal(this.name, profile, { kind: 'client', clientId: id, scopes });
    return { principal, topics: [tokenTopic(payload.jti)] };
  }
}
