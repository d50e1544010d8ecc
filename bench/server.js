// One server under test: `node bench/server.js bare`, or `node bench/server.js hatcheck DATA_DIR`.
import { createServer } from 'node:http';
import { SITE } from './seed.js';

const [kind, dataDir] = process.argv.slice(2);

function answer(res, id) {
  res.writeHead(200, { 'content-type': 'application/json' });
  res.end(JSON.stringify({ id }));
}

const listeners = {
  bare: async () => (_req, res) => answer(res, '00000000-0000-4000-8000-000000000000'),
  async hatcheck() {
    const { createHatcheck } = await import('hatcheck');
    const { authorize, middleware } = await import('hatcheck/node');
    const attach = middleware(await createHatcheck({ url: SITE, dataDir, accounts: true, oauth: true }));
    const signedIn = authorize();
    return (req, res) => attach(req, res, () => signedIn(req, res, () => answer(res, req.user.id)));
  },
};

const server = createServer(await listeners[kind]()).listen(0, '127.0.0.1', () => process.send(server.address().port));
process.on('disconnect', () => process.exit());
