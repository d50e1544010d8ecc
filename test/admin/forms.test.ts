import { expect, it } from 'vitest';
import { startAdmin } from './support.js';

const save = (app, { id, name, email, version }, fields) =>
  app.browser.post(`/admin/users/${id}`, { form: { intent: 'save', version: `${version}`, name, email, ...fields } });

it('does not turn a role that only looks like Admin into it when the roles are edited', async () => {
  const app = await startAdmin();
  const roles = [' Admin', 'Admin ', 'Admin\u00A0'];
  const ada = await app.hatcheck.users.update(app.ada.id, { roles });
  expect((await save(app, ada, { roles: [...roles, ' Staff '].join('\r\n') })).status).toBe(303);
  expect((await app.hatcheck.users.get(ada.id)).roles.sort()).toEqual([...roles, 'Staff'].sort());
});

it('refuses claims that are no object or are nested without end, and does not repeat itself', async () => {
  const app = await startAdmin();
  const { text } = await save(app, app.ada, { claims: '[]' });
  expect(text.match(/JSON object/g)).toHaveLength(1);
  const claims = `{"a":${'['.repeat(9000)}${']'.repeat(9000)}}`;
  const headers = { 'content-type': 'application/json', 'if-match': '*' };
  const answers = [
    await save(app, app.ada, { claims }),
    await app.browser.send('PATCH', `/admin/api/users/${app.ada.id}`, { body: `{"claims":${claims}}`, headers }),
  ];
  expect(answers.map(({ status }) => status)).toEqual([400, 400]);
});

it("shows users' text as text on every page that has it", async () => {
  const app = await startAdmin();
  const markup = '"></textarea></title><img src=x>';
  const ada = await app.hatcheck.users.update(app.ada.id, { name: markup, roles: [markup], claims: { markup } });
  await app.hatcheck.audit.record({ type: 'x', userId: markup, address: markup, detail: { [markup]: markup } });
  const paths = ['/users', `/users/${ada.id}`, '/roles', '/audit', `/users?${new URLSearchParams({ q: markup })}`];
  const pages = await Promise.all(paths.map((path) => app.browser.get(`/admin${path}`)));
  for (const { text } of [...pages, await save(app, ada, { version: markup })]) {
    expect(text).toContain('&lt;img src=x&gt;');
    expect(text).not.toContain('<img src=x>');
  }
});

it("refuses the second of two admins' passwords that were set on one version", async () => {
  const app = await startAdmin();
  const set = (password) => app.api('PUT', `/users/${app.ada.id}/password`, { password }, app.ada.version);
  expect([(await set('another fine phrase')).status, (await set('a third long phrase')).status]).toEqual([204, 412]);
});
