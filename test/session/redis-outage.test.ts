import { once } from 'node:events';
import { connect, createServer } from 'node:net';
import { expect, it, onTestFinished } from 'vitest';
import { startRunner } from '../support/frameworks.js';
import { describeWithRedis, redisUrl } from '../support/needs.js';

/** A link to Redis that the test can cut. */
async function startLink() {
  const target = new URL(redisUrl);
  const sockets = [];
  let isCut = false;
  const server = createServer((client) => {
    if (isCut) return client.destroy();
    const upstream = connect(Number(target.port || 6379), target.hostname);
    for (const socket of [client, upstream]) sockets.push(socket.on('error', () => {}));
    client.pipe(upstream).pipe(client);
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  const setCut = (value) => {
    isCut = value;
    for (const socket of sockets.splice(0)) socket.destroy();
  };
  onTestFinished(() => void server.close());
  return { url: Object.assign(new URL(target), { host: `127.0.0.1:${server.address().port}` }).href, setCut };
}

describeWithRedis('while Redis is down', () => {
  it('a write is an error, sign-out still ends the sign-in, and service comes back by itself', async () => {
    const link = await startLink();
    const app = await startRunner({ session: { redis: link.url } });
    const [shopper, ada] = [await app.withSession(), await app.withSession()];
    await app.run(ada, (context) => context.signIn({ id: 'ada' }));
    const thief = ada.copy();

    link.setCut(true);
    expect((await app.run(shopper, ({ session }) => session.set('cart', []))).status).toBe(503);
    expect((await app.run(shopper, () => {})).status).toBe(200);
    await ada.post('/auth/sign-out');
    expect((await thief.get('/auth/me')).status).toBe(401);

    link.setCut(false);
    await expect.poll(() => app.read(shopper, 'cart')).toEqual(['a']);
    expect(await app.read(thief, 'cart')).toBeUndefined();
  });
});
