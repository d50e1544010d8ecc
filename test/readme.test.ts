import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, it } from 'vitest';
import { describeWith, findProgram } from './support/needs.js';
import { freshInstallation, outputOf, ROOT } from './support/processes.js';

describeWith(findProgram('curl') && findProgram('bash'), 'put curl and bash on PATH')('the README', () => {
  it('has commands that get a token, use it and sign it out', async () => {
    const installation = await freshInstallation('sqlite');
    const server = await installation.serve();
    const [, commands] = /```sh\n(npx hatcheck clients.*?)```/s.exec(readFileSync(join(ROOT, 'README.md'), 'utf8'));
    const script = commands.replaceAll('localhost:3000', server.base);
    const output = await outputOf('bash', ['-ec', script], {
      cwd: ROOT,
      env: { HATCHECK_DATA: installation.store.dataDir },
    });
    expect(output).toMatch(/"email":"ada@example.com".*"status":401/s);
  });
});
