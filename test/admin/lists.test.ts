import { parse } from 'csv-parse/sync';
import { expect, it } from 'vitest';
import { describeEachStore } from '../support/stores.js';
import { addMany, outcome, startAdmin } from './support.js';

const rowsOf = (response) => parse(response.text, { bom: true, columns: true });

describeEachStore("an admin's lists", (store) => {
  it('pages, searches and exports users', async () => {
    const app = await startAdmin({ store });
    await addMany(app, 1005, (n) => ({ name: n < 20 ? `User-${n}` : undefined, roles: n % 2 ? ['Odd'] : [] }));
    const list = async (query) => (await app.api('GET', `/users?${query}`)).body;
    const exported = async (query = '') => rowsOf(await app.api('GET', `/users.csv?${query}`)).map(({ id }) => id);

    const paged = [];
    for (let page = 1; page <= 6; page++) paged.push(...(await list(`pageSize=200&page=${page}`)).items);
    expect(new Set(paged.map(({ id }) => id)).size).toBe(1007);
    expect(paged.slice(2).map(({ email }) => Number(/\d+/.exec(email)))).toEqual([...Array(1005).keys()]);
    expect(await exported()).toEqual(paged.map(({ id }) => id));
    expect(await list('pageSize=200&page=99')).toMatchObject({ page: 6, pages: 6, total: 1007, truncated: false });

    await app.hatcheck.users.update(paged[3].id, { disabled: true });
    const totals = {
      'q=+ADA@': 1,
      'q=user-1': 11,
      'q=user000': 10,
      'q=%25': 0,
      'q=user_': 0,
      'q=example': 0,
      [`q=${app.ada.id}`]: 1,
      'role=Odd': 502,
      'role=None': 0,
      'q=user000&role=Odd': 5,
      'status=disabled': 1,
      'status=disabled&role=Admin': 0,
      'status=disabled&q=user&role=Odd': 1,
    };
    for (const [query, total] of Object.entries(totals)) {
      expect([(await list(query)).total, (await exported(query)).length], query).toEqual([total, total]);
    }
    const found = await exported('q=user');
    expect([found.length, new Set(found).size]).toEqual([1005, 1005]);
    const last = await list('q=user&page=99');
    expect(last).toMatchObject({ page: 40, total: 1000, truncated: true });
    expect(last.items.map(({ id }) => id)).toEqual(found.slice(975, 1000));

    const { db } = app.internals.store;
    await db
      .insertInto('hatcheck_imports')
      .values({ id: 'run', state: 'running', heard_at: app.clock.now() })
      .execute();
    await db.updateTable('hatcheck_users').set({ import_id: 'run' }).where('id', '=', paged[3].id).execute();
    const hidden = await Promise.all(['', 'q=user000', 'role=Odd', 'status=disabled'].map(list));
    expect(hidden.map(({ total }) => total)).toEqual([1006, 9, 501, 0]);
  });

  it('filters the audit log, and counts sign-ins and failures by day', async () => {
    const app = await startAdmin({ store, audit: { retentionDays: 3 } });
    const day = () => new Date(app.clock.now()).toISOString().slice(0, 10);
    const first = day();
    app.clock.advance(86_400);
    await app.agent().post('/auth/sign-in', { json: { login: app.ada.email, password: 'a wrong guess' } });
    await app.tokens();
    const totals = {
      'type=sign_in.': 3,
      'type=sign_in': 0,
      'type=sign_in.failed': 1,
      [`type=sign_in.&userId=${app.ada.id}`]: 2,
      'type=sign_in.&clientId=mobile': 1,
      [`type=sign_in.&from=${day()}`]: 2,
      [`type=sign_in.&to=${first}`]: 1,
      'type=user.&address=127.0.0.1': 0,
      'type=sign_in.&address=127.0.0.1': 3,
    };
    for (const [query, total] of Object.entries(totals))
      expect((await app.api('GET', `/audit?${query}`)).body.total, query).toBe(total);
    expect((await app.api('GET', '/overview')).body).toEqual({
      users: 2,
      retentionDays: 3,
      days: [
        expect.objectContaining({ signIns: 0, failures: 0 }),
        { date: first, signIns: 1, failures: 0 },
        { date: day(), signIns: 1, failures: 1 },
      ],
    });
  });
});

it('exports CSV that Excel reads as UTF-8, with no cell that is a formula', async () => {
  const app = await startAdmin();
  const cells = {
    '=1+1': "'=1+1",
    '+1': "'+1",
    '-1': "'-1",
    '@SUM(A1)': "'@SUM(A1)",
    '＝1': "'＝1",
    ' =1': " '=1",
    'a;=1+1;': "a;'=1+1;",
    'a;"=1': 'a;\'"=1',
    '张 "三", Jr': '张 "三", Jr',
  };
  await app.hatcheck.users.update(app.ada.id, { roles: Object.keys(cells) });
  const response = await app.api('GET', '/roles.csv');
  expect(response.headers).toMatchObject({
    'content-type': 'text/csv; charset=utf-8',
    'content-disposition': 'attachment; filename="roles.csv"',
  });
  expect(response.headers['content-length']).toBeUndefined();
  expect(response.text).toMatch(/^\uFEFF"name"\r\n/);
  expect(
    rowsOf(response)
      .map(({ name }) => name)
      .sort(),
  ).toEqual([...Object.values(cells), 'Admin'].sort());
});

it("keeps an app's events apart from Hatcheck's, bounded and rate-limited", async () => {
  const app = await startAdmin();
  const { audit } = app.hatcheck;
  const ada = await app.signIn();
  const report = async (json, agent = ada) => outcome(await agent.post('/audit/events', { json }));
  await audit.record({ type: 'user.removed', userId: 'u1', detail: { order: 7 } });
  expect(await report({ type: 'app.paid', detail: { sum: 1 } })).toBe('204');
  expect(await audit.list({ limit: 2 })).toMatchObject([
    { type: 'browser.app.paid', userId: app.ada.id, address: '127.0.0.1', detail: { sum: 1 } },
    { type: 'app.user.removed', userId: 'u1', detail: { order: 7 } },
  ]);
  for (const bad of [
    { type: 'A b' },
    { detail: { by: app.root.id } },
    { detail: { a: 'x'.repeat(2048) } },
    { detail: { a: {} } },
  ]) {
    expect(await report({ type: 'x', ...bad })).toBe('400 invalid_input');
    await expect(audit.record({ type: 'x', ...bad })).rejects.toMatchObject({ code: 'invalid_input' });
  }
  expect(await report({ type: 'x', userId: app.root.id })).toBe('400 invalid_input');
  expect(await report({ type: 'x' }, app.agent())).toBe('401 unauthenticated');
  for (let sent = 1; sent < 30; sent++) expect(await report({ type: 'x' })).toBe('204');
  expect([await report({ type: 'x' }), await report({ type: 'x' }, app.browser)]).toEqual([
    '429 too_many_requests',
    '204',
  ]);
  app.clock.advance(61);
  expect(await report({ type: 'x' })).toBe('204');
});
