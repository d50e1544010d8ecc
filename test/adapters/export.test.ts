import { parse } from 'csv-parse/sync';
import { expect, it } from 'vitest';
import { describeEachFramework } from '../support/frameworks.js';
import { startSite } from './site.js';

describeEachFramework("an admin's export", (framework) => {
  it('is streamed, and arrives whole', async () => {
    const app = await startSite(framework, {}, { admin: true, oauth: false });
    await app.addUser('root@example.com', { roles: ['Admin'] });
    // Three batches, each larger than a stream's buffer, with characters of several bytes.
    const roles = Array.from({ length: 1100 }, (_, n) => ({ name: `R${1000 + n} ${'张'.repeat(60)}` }));
    await app.internals.store.db.insertInto('hatcheck_roles').values(roles).execute();
    const { status, headers, text } = await (await app.signIn('root@example.com')).get('/admin/api/roles.csv');
    expect([status, headers['content-length']]).toEqual([200, undefined]);
    expect(headers).toMatchObject({
      'content-type': 'text/csv; charset=utf-8',
      'transfer-encoding': 'chunked',
      'cache-control': 'no-store',
    });
    expect(text).toMatch(/^\uFEFF"name"\r\n/);
    expect(parse(text, { bom: true, columns: true })).toEqual([{ name: 'Admin' }, ...roles]);
  });
});
