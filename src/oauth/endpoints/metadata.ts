import { json } from '../../http/reply.js';
import type { Site } from '../../http/site.js';
import type { KeyRing } from '../../keys/key-ring.js';
import type { Route } from '../../request/routes.js';
import { describeOAuthError } from '../errors.js';

/** As long as the notice that a key gets before a rotation by hand. */
const CACHE = { 'cache-control': 'public, max-age=60' };

/** RFC 8414 and the JWKS. The document lists only what works. */
export function metadataRoutes(site: Site, ring: KeyRing, grantTypes: string[]): Route[] {
  const withSecret = ['client_secret_basic', 'client_secret_post'];
  const metadata = {
    issuer: site.url,
    token_endpoint: `${site.url}/oauth/token`,
    revocation_endpoint: `${site.url}/oauth/revoke`,
    introspection_endpoint: `${site.url}/oauth/introspect`,
    jwks_uri: `${site.url}/oauth/jwks`,
    grant_types_supported: grantTypes,
    response_types_supported: [],
    token_endpoint_auth_methods_supported: [...withSecret, 'none'],
    revocation_endpoint_auth_methods_supported: [...withSecret, 'none'],
    introspection_endpoint_auth_methods_supported: withSecret,
  };
  const document = { allowsOrigin: 'any', GET: () => json(200, metadata, CACHE) } as const;
  return [
    { path: '/.well-known/openid-configuration', ...document },
    // RFC 8414 section 3.1 puts the issuer's path after the well-known part.
    { path: `/.well-known/oauth-authorization-server${site.basePath}`, atRoot: true, ...document },
    {
      path: '/oauth/jwks',
      allowsOrigin: 'any',
      describeError: describeOAuthError,
      GET: () => json(200, ring.jwks(), CACHE),
    },
  ];
}
