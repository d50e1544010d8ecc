import { expect, it } from 'vitest';
import { startSite } from './site.js';

it.each(['Express 4', 'Express 5'])('keeps /assets closed when only /assets/* is open (%s)', async (framework) => {
  const auth = { defaultPolicy: {}, anonymous: ['/assets/*'] };
  const app = await startSite(framework, { 'GET /assets': ({ json }) => json({ secret: true }) }, { auth });
  for (const path of ['/assets', '/assets/']) expect((await app.agent().get(path)).status, path).toBe(401);
});
