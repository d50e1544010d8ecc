#!/usr/bin/env node
import { Command, Option } from 'commander';
import { HatcheckError, messageOf } from '../base/errors.js';
import { version } from '../base/version.js';
import { addClientCommands } from './clients.js';
import { addServeCommand } from './serve.js';
import { addUserCommands } from './users.js';

const program = new Command('hatcheck')
  .description('Sign-in, sessions, accounts and OAuth tokens. Commands work while the server runs.')
  .version(version)
  .addOption(
    new Option('--data <dir>', 'the folder for the database and the secret; default .hatcheck').env('HATCHECK_DATA'),
  )
  .addOption(new Option('--database <url>', 'postgres://… or sqlite:PATH').env('HATCHECK_DATABASE'))
  .addOption(new Option('--config <file>', 'options, in a .json, .js or .mjs file').env('HATCHECK_CONFIG'))
  .option('--json', 'print the result as JSON')
  .configureHelp({ showGlobalOptions: true })
  .showHelpAfterError('Add --help to see how the command is used.');

addServeCommand(program);
addUserCommands(program);
addClientCommands(program);

// A reader such as `head` may stop early, which is no failure.
process.stdout.on('error', (error: NodeJS.ErrnoException) => {
  if (error.code !== 'EPIPE') throw error;
});

try {
  await program.parseAsync();
} catch (error) {
  const known = error instanceof HatcheckError ? error : undefined;
  const cause = known?.code === 'store_unavailable' && known.cause ? ` (${messageOf(known.cause)})` : '';
  const detail = messageOf(error) + cause;
  const document = { code: known?.code ?? 'internal_error', detail, errors: known?.fields };
  process.stderr.write(`${program.opts().json ? JSON.stringify(document) : `error: ${detail}`}\n`);
  process.exitCode = 1;
}
