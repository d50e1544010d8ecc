import { decodeJwt, errors, type JWTPayload, jwtVerify } from 'jose';
import { z } from 'zod';
import type { Refusal } from '../../auth/policy.js';
import type { Authenticator, Failure, Outcome, Success } from '../../auth/scheme.js';
import { HatcheckError } from '../../base/errors.js';
import type { Maybe } from '../../base/maybe.js';
import { credentialsIn, type RequestView } from '../../http/host.js';
import { type Fact, FeedCache } from '../../store/feed-cache.js';
import { failedCheck, MAX_TOKEN_LENGTH } from '../access-tokens.js';
import { bearerChallenge } from '../challenge.js';
import { callerOf } from './claims.js';
import { IssuerCalls, issuerUnavailable } from './issuer-calls.js';
import type { RemoteSettings } from './options.js';
import { RevocationFollower } from './stream.js';

const REMEMBERED = 50_000;
/** RFC 6750 section 2.1. */
const TOKEN_SHAPE = /^[\w.~+/-]+=*$/;

const watchSchema = z.object({ topics: z.array(z.string()).min(1), seconds: z.number() });

type Watched = Success & Fact & { readonly from: number; readonly until: number };
type Unwatched = (Success | Failure) & { readonly topics?: undefined };
type Verified = { payload: JWTPayload; failure?: undefined } | Failure;

function claimsIfJwt(token: string): JWTPayload | undefined {
  try {
    return decodeJwt(token);
  } catch {
    return undefined;
  }
}

/** Bearer tokens of an issuer elsewhere. It needs no store. */
export class RemoteScheme implements Authenticator {
  readonly name: string;
  readonly ambient = false;
  readonly interactive = false;
  readonly hasScopes = true;
  readonly #calls: IssuerCalls;
  readonly #stream: RevocationFollower;
  readonly #known: FeedCache<Watched>;

  constructor(private readonly settings: RemoteSettings) {
    this.name = settings.name;
    this.#calls = new IssuerCalls(settings);
    this.#stream = new RevocationFollower(settings.log);
    this.#known = new FeedCache(this.#stream, REMEMBERED);
  }

  authenticate(request: RequestView): Maybe<Outcome> {
    const token = credentialsIn(request.header('authorization'), 'bearer');
    if (token === undefined) return undefined;
    const now = this.settings.clock.now();
    const known = this.#known.get(token, now);
    return known && known.from <= now && now < known.until ? known : this.#read(token);
  }

  challenge(refusal: Refusal, outcome: Outcome): string {
    return bearerChallenge(this.settings.audience.replace(/[^\x20-\x7e]|["\\]/g, '_'), refusal, outcome);
  }

  close(): void {
    this.#stream.close();
  }

  async #read(token: string): Promise<Outcome> {
    const { client, issuer } = this.settings;
    if (token.length > MAX_TOKEN_LENGTH || !TOKEN_SHAPE.test(token)) return { failure: 'malformed: not a token' };
    const unverified = claimsIfJwt(token);
    // Before any call: another issuer's token must not be sent to this one, nor depend on its being up.
    if (unverified && unverified.iss !== issuer) return { failure: 'issuer: "iss" is not what this server expects' };
    const verified = unverified && (await this.#verify(token));
    if (verified?.failure !== undefined) return verified;
    if (!client) return verified ? callerOf(verified.payload, this.settings) : { failure: 'malformed: not a JWT' };

    const { stream } = await this.#calls.endpoints();
    if (stream) this.#stream.start(stream, this.#calls.authorization);
    return this.#known.fill(token, () => this.#introspect(token, verified?.payload));
  }

  async #verify(token: string): Promise<Verified> {
    const { secret, issuer, audience, type, clock, clockToleranceSeconds } = this.settings;
    const { keys, stream } = secret ? { keys: () => secret, stream: undefined } : await this.#calls.endpoints();
    if (!keys) throw issuerUnavailable('the metadata has no jwks_uri');
    try {
      return await jwtVerify(token, keys, {
        algorithms: secret ? ['HS256'] : (this.settings.algorithms ?? ['RS256', 'ES256']),
        // From a Hatcheck, any other type is an ID or logout token.
        typ: stream ? 'at+jwt' : type,
        issuer,
        audience,
        requiredClaims: ['exp'],
        clockTolerance: clockToleranceSeconds,
        currentDate: new Date(clock.now()),
      });
    } catch (error) {
      if (error instanceof HatcheckError) throw error;
      return { failure: error instanceof errors.JOSEAlgNotAllowed ? 'algorithm: not accepted' : failedCheck(error) };
    }
  }

  async #introspect(token: string, signed: JWTPayload | undefined): Promise<Watched | Unwatched> {
    const { issuer, audience, clock, clockToleranceSeconds } = this.settings;
    const from = clock.now();
    const isWatching = this.#stream.isCurrent();
    const fields = { token, token_type_hint: 'access_token', ...(isWatching && { hatcheck_watch: 'true' }) };
    const { hatcheck_watch, ...answer } = await this.#calls.introspect(fields);
    if (!answer.active) return { failure: 'revoked: the issuer says that the token is not active' };

    // The answer's roles and scopes are newer than the token's. One that Hatcheck leaves out has been taken away.
    const claims: Record<string, unknown> = { ...signed, ...answer };
    if ((await this.#calls.endpoints()).stream) claims.scope = answer.scope ?? '';
    if ((claims.iss ?? issuer) !== issuer) return { failure: 'issuer: "iss" is not what this server expects' };
    if (![claims.aud].flat().includes(audience)) return { failure: 'audience: "aud" is not what this server expects' };
    const tokenType = answer.token_type ?? (signed && 'Bearer');
    if (typeof tokenType !== 'string' || !/^(bearer|access_token)$/i.test(tokenType)) {
      return { failure: 'type: "token_type" is not that of an access token' };
    }
    const expiresAt = (Number(claims.exp ?? Number.POSITIVE_INFINITY) + clockToleranceSeconds) * 1000;
    const startsAt = (Number(claims.nbf ?? 0) - clockToleranceSeconds) * 1000;
    if (!(startsAt <= clock.now() && clock.now() < expiresAt)) return { failure: 'expiry: the token is not valid now' };

    const caller = callerOf(claims, this.settings);
    const watch = isWatching ? watchSchema.safeParse(hatcheck_watch).data : undefined;
    if (!watch || !caller.principal) return caller;
    const until = Math.min(expiresAt, from + watch.seconds * 1000);
    return { principal: caller.principal, topics: watch.topics, from, until };
  }
}
