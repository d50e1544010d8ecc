import { expect, it, vi } from 'vitest';
import { storeUnavailable } from '../../src/store/database.js';
import { recordsOf } from '../session/variants.js';
import { gate } from '../support/app.js';
import { describeEachFramework } from '../support/frameworks.js';
import { cookieNames, startSite } from './site.js';

const PARTNER = 'https://partner.example.com';
const SESSIONS_ONLY = { accounts: false, oauth: false };

const writing = (answer) => (call) => {
  call.session.set('n', 1);
  call.hatcheck.cookies.set('ours', '1');
  return answer(call);
};
const withCookies = (answer) =>
  writing((call) => {
    call.cookie('a', '1');
    call.cookie('b', '2');
    return answer(call);
  });
const answers = {
  'GET /json': withCookies(({ json }) => json({})),
  'GET /stream': withCookies(({ stream }) => stream(['one', 'two'])),
  'GET /challenge': writing(({ hatcheck }) => hatcheck.challenge()),
  'GET /forbid': writing(({ hatcheck }) => hatcheck.forbid()),
  'GET /redirect': writing(({ redirect }) => redirect(PARTNER)),
  'GET /throw': writing(() => {
    throw new Error('broken');
  }),
};
const paths = Object.keys(answers).map((key) => key.slice(4));
const read = { 'GET /read': async ({ session, json }) => json({ n: await session.get('n') }) };

describeEachFramework('responses', (framework) => {
  it("saves the session and sends its cookie beside the app's, however the app answers", async () => {
    const app = await startSite(framework, { ...answers, ...read }, SESSIONS_ONLY);
    for (const [path, status, appCookies] of [
      ['/json', 200, ['a', 'b']],
      ['/stream', 200, ['a', 'b']],
      ['/challenge', 401, []],
      ['/forbid', 403, []],
      ['/redirect', 302, []],
      ['/throw', 500, []],
    ]) {
      const browser = app.agent();
      const response = await browser.get(path);
      expect([response.status, cookieNames(response)], path).toEqual([status, [...appCookies, 'ours', 'session']]);
      expect(response.headers['cache-control'], path).toBe('no-store');
      expect((await browser.get('/read')).body, path).toEqual({ n: 1 });
    }
  });

  it('replaces any answer with 503 when the save fails', async () => {
    const app = await startSite(framework, answers, { ...SESSIONS_ONLY, cors: { origins: [PARTNER] } });
    vi.spyOn(recordsOf(app), 'create').mockRejectedValue(storeUnavailable(new Error('down')));
    for (const path of paths) {
      const response = await app.agent({ origin: PARTNER }).get(path);
      expect([response.status, response.body.status, response.headers.location], path).toEqual([503, 503, undefined]);
      expect(cookieNames(response), path).toEqual(['ours']);
      expect(response.headers['access-control-allow-origin'], path).toBe(PARTNER);
    }
  });

  it('streams as the app writes, and refuses a write that the response can no longer carry', async () => {
    const pause = gate();
    async function* chunks({ session, hatcheck }) {
      yield 'first;';
      await pause.pass();
      for (const write of [() => session.set('late', 1), () => hatcheck.cookies.set('late', '1')]) {
        try {
          write();
        } catch (error) {
          yield `${error.code};`;
        }
      }
      yield String(await session.update('n', (n) => n + 1));
    }
    const app = await startSite(framework, { 'GET /': writing((call) => call.stream(chunks(call))) }, SESSIONS_ONLY);
    const response = await fetch(app.base);
    const parts = response.body.pipeThrough(new TextDecoderStream()).values();
    expect((await parts.next()).value).toBe('first;');
    pause.open();
    let rest = '';
    for await (const part of parts) rest += part;
    expect(rest).toBe('headers_sent;headers_sent;2');
  });

  it('sends each CORS header once, and keeps Origin in a Vary that the app sets', async () => {
    const own = ({ header, json }) => {
      header('Access-Control-Allow-Origin', PARTNER);
      header('Vary', 'Accept');
      return json({});
    };
    const app = await startSite(framework, { ...answers, 'GET /own': own }, { cors: { origins: [PARTNER] } });
    const page = app.agent({ origin: PARTNER });
    for (const path of [...paths, '/own', '/auth/me', '/missing']) {
      const { headers } = await page.get(path);
      expect(headers['access-control-allow-origin'], path).toBe(PARTNER);
      expect(headers.vary, path).toBe(path === '/own' ? 'Accept, Origin' : 'Origin');
    }
    const preflight = await page.send('OPTIONS', '/json', { headers: { 'access-control-request-method': 'PUT' } });
    expect([preflight.status, preflight.headers['access-control-allow-origin']]).toEqual([204, PARTNER]);
  });
});
