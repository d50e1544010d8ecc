import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, it } from 'vitest';
import { owinTickets, readWebConfig } from '../../../src/aspnet/index.js';
import { PASSWORD } from '../../support/app.js';
import { startServer } from '../../support/processes.js';
import { ADA, GRANT, NEW_PASSWORD, startWithOwin } from './support.js';

const change = { OldPassword: PASSWORD, NewPassword: NEW_PASSWORD, ConfirmPassword: NEW_PASSWORD };

it("takes ASP.NET's access token, and revokes it at Logout", async () => {
  const app = await startWithOwin();
  const token = app.ticket();
  expect((await app.userInfo(token)).body.Email).toBe(ADA);
  for (const action of ['ChangePassword', 'SetPassword']) {
    expect((await app.account(action, { token, json: change })).status, 'it has no account here').toBe(403);
  }
  expect((await app.account('Logout', { token })).status).toBe(200);
  expect((await app.userInfo(token)).status).toBe(401);
});

it("ends ASP.NET's access token when it is used to change the password", async () => {
  const app = await startWithOwin();
  const token = app.ticket({ id: (await app.addUser()).id });
  expect((await app.account('ChangePassword', { token, json: change })).status).toBe(200);
  expect((await app.userInfo(token)).status).toBe(401);
});

it('issues OWIN access tokens, which outlast a password change and end with their sign-in', async () => {
  const app = await startWithOwin({ issue: true });
  await app.addUser();
  const { body } = await app.renew((await app.token()).body.refresh_token);
  const token = body.access_token;
  const { properties } = owinTickets(readWebConfig(app.folder), 'access-token').read(token);
  expect(Object.fromEntries(properties)).toMatchObject({ '.issued': body['.issued'], '.expires': body['.expires'] });
  expect((await app.account('ChangePassword', { token, json: change })).status).toBe(200);
  expect((await app.account('Logout', { token })).status).toBe(200);
  expect((await app.userInfo(token)).status).toBe(401);
  expect((await app.renew(body.refresh_token)).body.error).toBe('invalid_grant');
});

it('exchanges an OWIN refresh token, but one that names a client only for that client', async () => {
  const app = await startWithOwin({ exchangeRefreshTokens: true });
  const { body } = await app.renew(app.ticket({}, 'owinRefresh'), { client_id: 'self' });
  expect(body).toMatchObject({ token_type: 'bearer', userName: ADA });
  expect((await app.renew(body.refresh_token)).status).toBe(200);

  const bound = app.ticket({ properties: [['as:client_id', 'phone']] }, 'owinRefresh');
  expect((await app.renew(bound, { client_id: 'phone' })).body.error).toBe('invalid_grant');
  await app.hatcheck.clients.add({ id: 'phone', public: true, grants: ['refresh_token'] });
  expect((await app.renew(bound, { client_id: 'phone' })).status).toBe(200);
});

it("serve --aspnet-web-api adds the routes, and keeps the file's aspnet settings", async () => {
  const { folder, ticket } = await startWithOwin();
  const config = join(folder, 'hatcheck.json');
  writeFileSync(config, JSON.stringify({ aspnet: { webConfig: folder, owinBearer: true } }));
  const agent = (await startServer(['--aspnet-web-api', '--config', config])).agent();
  const json = { Email: ADA, Password: PASSWORD, ConfirmPassword: PASSWORD };
  expect((await agent.post('/api/Account/Register', { json })).status).toBe(200);
  const { body } = await agent.post('/Token', { form: GRANT });
  for (const token of [body.access_token, ticket()]) {
    expect((await agent.get('/api/Account/UserInfo', { token })).body.Email).toBe(ADA);
  }
});
