import { join, resolve } from 'node:path';
import { createShop } from './shop.js';

const port = Number(process.env.PORT ?? 3000);
const url = `http://localhost:${port}`;
const dataDir = resolve(process.env.HATCHECK_DATA ?? join(import.meta.dirname, '.hatcheck'));
const { app, hatcheck } = await createShop({ url, dataDir });

const server = app.listen(port, '127.0.0.1', (error) => {
  if (error) {
    console.error(`The shop cannot listen on port ${port} (${error.code}). Set PORT to another.`);
    process.exit(1);
  }
  console.log(`The shop is open at ${url}
To become staff, register at ${url}/account/register and then run, with your address:
  node dist/cli/main.js users add-role you@example.com Staff --data "${dataDir}"`);
});

for (const signal of ['SIGINT', 'SIGTERM']) process.once(signal, () => server.close(() => hatcheck.close()));
