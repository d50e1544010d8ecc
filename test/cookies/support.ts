import { CookieJar } from '../../src/cookies/jar.js';
import { describeSite } from '../../src/http/site.js';
import { startRunner } from '../support/frameworks.js';

export const NOW = Date.UTC(2030, 0, 1);

/** A jar with no server around it, for tables and properties with many cases. */
export function jarFor(header?: string, url = 'https://www.example.com') {
  const site = describeSite({ url, allowInsecureHttp: true });
  return new CookieJar({ header, site, clock: { now: () => NOW }, isOpen: () => true });
}

/** The `Cookie` header that these `Set-Cookie` lines lead to. */
export const headerFrom = (lines) => lines.map((line) => line.split(';')[0]).join('; ');

export const namesIn = (agent) => agent.jar.getCookiesSync(agent.site).map(({ key }) => key);

/** An app and one browser. `visit(fn, header)` runs `fn` on the cookies of a request; `attempt` lets it throw. */
export async function startVisits(options) {
  const app = await startRunner(options);
  const browser = app.agent();
  const attempt = (handler, cookie) =>
    app.run(browser, ({ cookies }) => handler(cookies), cookie === undefined ? {} : { headers: { cookie } });
  const visit = async (handler, cookie) => {
    const response = await attempt(handler, cookie);
    if (response.error) throw response.error;
    return response;
  };
  return { app, browser, attempt, visit, read: async (handler, cookie) => (await visit(handler, cookie)).result };
}
