import { once } from 'node:events';
import { createServer } from 'node:http';

export const SITE = 'http://localhost:3000';

const GRANT = 'urn:bench:account';

/** Stores `count` accounts, each with a browser sign-in and a token sign-in, by the routes that an app would use. */
export async function seed(dataDir, count) {
  const { createHatcheck } = await import('hatcheck');
  const { middleware } = await import('hatcheck/node');
  // A grant of our own stands in for passwords, whose hashing would take minutes and is not what is measured.
  const oauth = { accessTokenSeconds: 3600, grants: { [GRANT]: ({ fields }) => ({ accountId: fields.id }) } };
  const hatcheck = await createHatcheck({ url: SITE, dataDir, accounts: true, oauth, log: 'warn' });
  await hatcheck.clients.add({ id: 'bench', public: true, grants: [GRANT, 'refresh_token'] });
  const attach = middleware(hatcheck);
  const server = createServer((req, res) =>
    attach(req, res, () => req.hatcheck.signIn({ accountId: req.url.slice(1) }).then(() => res.end())),
  );
  await once(server.listen(0, '127.0.0.1'), 'listening');
  const base = `http://127.0.0.1:${server.address().port}`;

  const users = [];
  for (let index = 0; index < count; index++) {
    const { id } = await hatcheck.users.add({ email: `user${index}@example.com`, roles: ['Member'] });
    const body = new URLSearchParams({ grant_type: GRANT, client_id: 'bench', id });
    const [signIn, tokens] = await Promise.all([
      fetch(`${base}/${id}`, { method: 'POST' }),
      fetch(`${base}/oauth/token`, { method: 'POST', body }).then((response) => response.json()),
    ]);
    const [cookie] = signIn.headers.getSetCookie()[0].split(';');
    users.push({ id, cookie, authorization: `Bearer ${tokens.access_token}` });
  }
  server.close().closeAllConnections();
  await hatcheck.close();
  return users;
}
