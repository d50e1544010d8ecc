import { expect, it } from 'vitest';
import { freshInstallation, startCommand } from '../../support/processes.js';
import { folderOf, startImporter, user } from './support.js';

it('leaves nobody behind when it is killed, and needs the secret only for second factors', async () => {
  const cli = await freshInstallation('sqlite');
  const app = await startImporter({ ...cli.store, secret: 'known to the server and to nobody else' });
  const large = folderOf({ AspNetUsers: Array.from({ length: 20_000 }, (_, index) => user(`u${index}`)) });
  const running = startCommand(['import', 'aspnet', large, '--data', cli.store.dataDir]);
  await expect.poll(() => app.rows('logins'), { interval: 10, timeout: 20_000 }).not.toEqual([]);
  expect((await running.stop('SIGKILL')).signal).toBe('SIGKILL');
  expect(await app.users.list()).toEqual([]);

  const AspNetUsers = [user('u0')];
  expect(await cli.json(['import', 'aspnet', folderOf({ AspNetUsers })])).toMatchObject({ added: 1, dryRun: false });
  expect(await app.rows('users')).toHaveLength(1);
  await app.signIn('u0');

  const AspNetUserTokens = 'id-u0,[AspNetUserStore],RecoveryCodes,0badf00d';
  const refused = await cli.run(['import', 'aspnet', folderOf({ AspNetUsers, AspNetUserTokens })]);
  expect(refused).toMatchObject({ code: 1, stderr: expect.stringContaining('HATCHECK_SECRET') });
});
