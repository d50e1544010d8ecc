import { createServer } from 'node:http';
import { createHatcheck } from 'hatcheck';
import { middleware } from 'hatcheck/node';

const options = JSON.parse(process.argv[2]);
const attach = middleware(await createHatcheck(options));

async function answer({ url, session }) {
  const [, action, key] = url.split('/');
  // Every request reads first, which is what makes a store of whole sessions lose writes.
  const updates = await session.get('updates');
  if (action === 'set') return session.set(key, true);
  if (action === 'update') return session.update('updates', (count = 0) => count + 1);
  const values = await Promise.all([...Array(100).keys()].map((n) => session.get(String(n))));
  return { keys: values.filter(Boolean).length, updates };
}

const server = createServer((req, res) => attach(req, res, async () => res.end(JSON.stringify(await answer(req)))));
server.listen(0, '127.0.0.1', () => console.log(JSON.stringify({ port: server.address().port, url: options.url })));
