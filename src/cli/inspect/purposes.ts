// The purposes that ASP.NET's own middleware uses. A cookie's default name ends in its scheme.
import { coreCookiePurposes } from '../../aspnet/formats/core.js';
import { owinPurposes } from '../../aspnet/formats/owin.js';
import { decodeValue } from '../../cookies/parse.js';

const OWIN_TYPES = ['ApplicationCookie', 'Cookies', 'ExternalCookie', 'TwoFactorCookie', 'TwoFactorRememberBrowser'];
const IDENTITY_SCHEMES = ['Application', 'External', 'TwoFactorUserId', 'TwoFactorRememberMe'].map(
  (name) => `Identity.${name}`,
);

function schemesFor(cookie: string | undefined, usual: (string | undefined)[]): string[] {
  const named = cookie && decodeValue(cookie).replace(/^\.AspNet(Core)?\./, '');
  return [...new Set([named, ...usual])].filter((scheme): scheme is string => Boolean(scheme?.trim()));
}

export function machineKeyPurposes(cookie: string | undefined, configured: string | undefined): string[][] {
  return [
    ...schemesFor(cookie, [configured, ...OWIN_TYPES]).map((type) => owinPurposes({ cookie: type })),
    owinPurposes('access-token'),
    owinPurposes('refresh-token'),
    ['Microsoft.Owin.Security.OAuth.OAuthAuthorizationServerMiddleware', 'Authentication_Code', 'v1'],
    [],
  ];
}

export function dataProtectionPurposes(cookie: string | undefined, configured: string | undefined): string[][] {
  return [
    ...schemesFor(cookie, [configured, ...IDENTITY_SCHEMES, ...OWIN_TYPES]).map(coreCookiePurposes),
    ...['Identity.Bearer', 'BearerToken'].flatMap((scheme) =>
      ['BearerToken', 'RefreshToken'].map((use) => ['Microsoft.AspNetCore.Authentication.BearerToken', scheme, use]),
    ),
    ['Microsoft.AspNetCore.Antiforgery.AntiforgeryToken.v1'],
    ['Microsoft.AspNetCore.Mvc.CookieTempDataProviderToken.v1'],
    ['SessionMiddleware'],
  ];
}
