import type { Audit } from '../audit/audit.js';
import type { PasswordGate } from '../auth/passwords/gate.js';
import type { LiveSignIns } from '../auth/sign-ins/live.js';
import type { SignIns } from '../auth/sign-ins/sign-ins.js';
import type { Site } from '../http/site.js';
import type { KeyRing } from '../keys/key-ring.js';
import type { Route } from '../request/routes.js';
import type { Counters } from '../store/counters.js';
import type { Store } from '../store/store.js';
import { AccessTokens } from './access-tokens.js';
import { BearerScheme } from './bearer.js';
import { ClientAuthenticator } from './clients/authenticate.js';
import { ClientDirectory } from './clients/directory.js';
import { ClientStore } from './clients/store.js';
import { introspectionEndpoint } from './endpoints/introspect.js';
import { metadataRoutes } from './endpoints/metadata.js';
import { type OtherRevocation, revocationEndpoint } from './endpoints/revoke.js';
import { tokenEndpoint } from './endpoints/token.js';
import { describeOAuthError } from './errors.js';
import { clientCredentialsGrant } from './grants/client-credentials.js';
import { customGrant } from './grants/custom.js';
import { passwordGrant } from './grants/password.js';
import { refreshTokenGrant } from './grants/refresh-token.js';
import { type Grant, Issuer } from './issuer.js';
import type { OAuthSettings } from './options.js';
import { RefreshTokens } from './refresh-tokens.js';
import { Revocation } from './revocation.js';

/** Hatcheck's own have 43 characters. */
const OWN_TOKEN_LIMIT = 64;

export interface OAuth {
  clients: ClientStore;
  authenticator: ClientAuthenticator;
  grants: ReadonlyMap<string, Grant>;
  bearer: BearerScheme;
  issuer: Issuer;
  settings: OAuthSettings;
  routes: Route[];
  otherRevocations: OtherRevocation[];
  /** Hands refresh tokens that are too long to be Hatcheck's own to another grant. */
  takeOtherRefreshTokens(grant: Grant): void;
  isClientOrigin(origin: string): Promise<boolean>;
}

interface Dependencies {
  store: Store;
  audit: Audit;
  site: Site;
  ring: KeyRing;
  signIns: SignIns;
  live: LiveSignIns;
  counters: Counters;
  passwords: PasswordGate | undefined;
  corsOrigins: readonly string[];
  cacheSize: number;
}

export function createOAuth(parts: Dependencies, settings: OAuthSettings): OAuth {
  const { store, audit, site, ring, signIns, live, counters, passwords, cacheSize } = parts;
  const { audience = site.url, clockToleranceSeconds } = settings;
  const directory = new ClientDirectory(store);
  const authenticator = new ClientAuthenticator(directory, counters, [site.origin, ...parts.corsOrigins]);
  const accessTokens = new AccessTokens(ring, store.clock, { issuer: site.url, audience, clockToleranceSeconds });
  const refreshTokens = new RefreshTokens(store, settings.refreshGraceSeconds);
  const revocation = new Revocation(store, audit, signIns);
  const issuer = new Issuer(store, signIns, accessTokens, refreshTokens, settings);
  const bearer = new BearerScheme(
    { store, accessTokens, clients: directory, live, revocation },
    { realm: site.url, cacheSize, clockToleranceSeconds },
  );

  const grants = new Map<string, Grant>();
  if (passwords) grants.set('password', passwordGrant(issuer, passwords));
  grants.set('client_credentials', clientCredentialsGrant(issuer));
  const refresh = refreshTokenGrant(issuer, refreshTokens, store);
  grants.set('refresh_token', refresh);
  for (const [name, identify] of Object.entries(settings.grants))
    grants.set(name, customGrant(issuer, counters, identify));

  const isClientOrigin = (origin: string): Promise<boolean> => directory.hasOrigin(origin);
  const endpoint = { ignoresCookies: true, describeError: describeOAuthError, allowsOrigin: isClientOrigin };
  const otherRevocations: OtherRevocation[] = [];
  const endpointParts = { otherRevocations, authenticator, accessTokens, refreshTokens, revocation, bearer };
  return {
    clients: new ClientStore(store, audit, Object.keys(settings.grants)),
    authenticator,
    grants,
    bearer,
    issuer,
    settings,
    otherRevocations,
    isClientOrigin,
    takeOtherRefreshTokens(other) {
      grants.set('refresh_token', (request) =>
        ((request.form.refresh_token ?? '').length > OWN_TOKEN_LIMIT ? other : refresh)(request),
      );
    },
    routes: [
      { path: '/oauth/token', ...endpoint, POST: tokenEndpoint(authenticator, grants) },
      { path: '/oauth/revoke', ...endpoint, POST: revocationEndpoint(endpointParts) },
      { path: '/oauth/introspect', ...endpoint, POST: introspectionEndpoint(endpointParts) },
      ...metadataRoutes(site, ring, [...grants.keys()]),
    ],
  };
}
