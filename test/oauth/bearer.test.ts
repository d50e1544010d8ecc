import { decodeJwt, generateKeyPair, SignJWT } from 'jose';
import { describe, expect, it } from 'vitest';
import { granted, OWN, startOAuth } from './support.js';

const encode = (value) => Buffer.from(JSON.stringify(value)).toString('base64url');

describe('an access token', () => {
  it('is refused for any failed check, which the log names without the token', async () => {
    const app = await startOAuth();
    const { access_token, refresh_token } = await app.tokens();
    const { id: kid, privateKey, publicKey } = app.internals.ring.signingKey;
    const claims = decodeJwt(access_token);
    const [head, body, signature] = access_token.split('.');
    const signed = (changes, header = {}, key = privateKey) =>
      new SignJWT({ ...claims, ...changes })
        .setProtectedHeader({ alg: 'ES256', typ: 'at+jwt', kid, ...header })
        .sign(key);
    const stranger = (await generateKeyPair('ES256')).privateKey;
    expect(await app.statusWith(await signed({}))).toBe(200);

    for (const [check, token] of [
      ['algorithm', `${encode({ alg: 'none', typ: 'at+jwt', kid })}.${body}.`],
      ['algorithm', await signed({}, { alg: 'HS256' }, Buffer.from(publicKey.export({ type: 'spki', format: 'pem' })))],
      ['algorithm', await signed({}, { alg: 'ES384' }, (await generateKeyPair('ES384')).privateKey)],
      ['type', await signed({}, { typ: 'JWT' })],
      ['type', await signed({}, { typ: undefined })],
      ['audience', await signed({ aud: 'https://other.example.com' })],
      ['issuer', await signed({ iss: 'https://other.example.com' })],
      ['key', await signed({}, {}, stranger)],
      ['key', await signed({}, { kid: 'unknown' })],
      ['key', `${head}.${encode({ ...claims, roles: ['Admin'] })}.${signature}`],
      ['expiry', await signed({ exp: claims.iat - 5 })],
      ['expiry', await signed({ nbf: claims.iat + 6 })],
      ['malformed', await signed({ exp: undefined })],
      ['malformed', await signed({ padding: 'x'.repeat(8192) })],
      ['malformed', refresh_token],
      ['revoked', await signed({ sid: 'unknown' })],
      ['revoked', await signed({ auth_time: undefined })],
    ]) {
      app.logs.length = 0;
      const { status, headers } = await app.call(token);
      expect([status, headers['www-authenticate']]).toEqual([401, `Bearer realm="${app.base}", error="invalid_token"`]);
      expect(app.lastReason()).toMatch(new RegExp(`^${check}:`));
      for (const part of token.split('.').filter(Boolean)) expect(JSON.stringify(app.logs)).not.toContain(part);
    }
  });

  it.each([
    [undefined, 5],
    [0, 0],
    [60, 60],
  ])('with the tolerance %s outlives its expiry by %i seconds, cached or not', async (clockToleranceSeconds, extra) => {
    const app = await startOAuth({ oauth: { clockToleranceSeconds } });
    const job = await app.addClient('job');
    const tokens = [await app.tokens(), await job.tokens(OWN)];
    const statuses = () => Promise.all(tokens.map(({ access_token }) => app.statusWith(access_token)));
    app.clock.advance(899 + extra);
    expect(await statuses()).toEqual([200, 200]);
    app.clock.advance(1);
    await app.hearFeed();
    expect(await statuses()).toEqual([401, 401]);
    expect(app.lastReason()).toMatch(/^expiry/);
  });

  it('counts in the Authorization header only, however the scheme is spelled', async () => {
    const app = await startOAuth();
    const { access_token } = await app.tokens();
    for (const scheme of ['bearer ', 'BEARER ', 'Bearer   ']) {
      granted(await app.agent({ authorization: scheme + access_token }).get('/me'));
    }
    expect((await app.agent().get(`/me?access_token=${access_token}`)).status).toBe(401);
    expect((await app.agent({ authorization: 'Bearer' }).get('/me')).status).toBe(401);
  });

  it('gets the challenges of RFC 6750 and RFC 9470', async () => {
    const app = await startOAuth();
    const first = await app.tokens(undefined, { scope: 'read' });
    granted(await app.call(first.access_token, '/recent'));
    app.clock.advance(61);
    const { access_token } = granted(await app.refresh(first.refresh_token));
    const realm = `Bearer realm="${app.base}"`;
    for (const [token, path, ...expected] of [
      [undefined, '/me', 401, realm],
      [access_token, '/write', 403, `${realm}, error="insufficient_scope", scope="read write"`],
      [access_token, '/recent', 401, `${realm}, error="insufficient_user_authentication", max_age="60"`],
      [access_token, '/mfa', 401, `${realm}, error="insufficient_user_authentication"`],
      [access_token, '/admin', 403, undefined],
    ]) {
      const { status, headers } = await app.call(token, path);
      expect([status, headers['www-authenticate']]).toEqual(expected);
    }
  });
});
