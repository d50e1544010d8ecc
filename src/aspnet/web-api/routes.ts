import type { Route } from '../../request/routes.js';
import { changePassword, logout, register, setPassword, userInfo } from './account.js';
import { describeApiError } from './answers.js';
import type { WebApiParts } from './parts.js';
import { addBuiltInClient, describeTokenError, tokenHandler } from './token.js';

/** The routes of the Web API 2 template with individual accounts. */
export async function webApiRoutes(parts: WebApiParts): Promise<Route[]> {
  await addBuiltInClient(parts.oauth.clients);
  const common = { anyCase: true, allowsOrigin: parts.oauth.isClientOrigin };
  const account = { ...common, describeError: describeApiError };
  const token = tokenHandler(parts);
  return [
    { path: '/Token', ...common, ignoresCookies: true, describeError: describeTokenError, GET: token, POST: token },
    { path: '/api/Account/Register', ...account, POST: (visit) => register(parts, visit) },
    { path: '/api/Account/UserInfo', ...account, GET: userInfo },
    { path: '/api/Account/Logout', ...account, POST: logout },
    { path: '/api/Account/ChangePassword', ...account, POST: (visit) => changePassword(parts, visit) },
    { path: '/api/Account/SetPassword', ...account, POST: (visit) => setPassword(parts, visit) },
  ];
}
