import { type Command, InvalidArgumentError, Option } from 'commander';
import type { ImportOptions, ImportSummary } from '../aspnet/import/import.js';
import { membershipAlgorithms } from '../auth/passwords/imported-hashes.js';
import { notEmpty, print } from './io.js';
import { withWorkspace } from './workspace.js';

const BAR_WIDTH = 24;
const CLEAR_LINE = '\r\x1b[K';

function hashAlgorithm(value: string): string {
  const name = value.toUpperCase().replace(/[-_]/g, '');
  if (membershipAlgorithms.includes(name)) return name;
  throw new InvalidArgumentError(`It must be one of ${membershipAlgorithms.join(', ')}.`);
}

function encoding(value: string): string {
  try {
    return new TextDecoder(/^125\d$/.test(value) ? `windows-${value}` : value).encoding;
  } catch {
    throw new InvalidArgumentError('It must be a name such as windows-1252. For an OEM code page, export as Unicode.');
  }
}

function drawProgress(step: string, done: number, total?: number): void {
  const bar = total ? `[${'#'.repeat(Math.floor((done / total) * BAR_WIDTH)).padEnd(BAR_WIDTH, '.')}] ` : '';
  process.stderr.write(`${CLEAR_LINE}${step} ${bar}${done}${total ? ` of ${total}` : ' rows'}`);
}

function describe(summary: ImportSummary): string {
  const { system, users, added, updated, unchanged, skipped, notInSource, notices, noticeCounts, dryRun } = summary;
  const unlisted = Object.values(noticeCounts).reduce((sum, count) => sum + count, 0) - notices.length;
  return [
    ...notices,
    unlisted > 0 && `And ${unlisted} more like these.`,
    `Users in ${system}: ${users}. Added ${added}, updated ${updated}, unchanged ${unchanged}, skipped ${skipped}.`,
    notInSource > 0 && `Users of earlier imports who are not in this source, and can still sign in: ${notInSource}.`,
    dryRun && 'This was a dry run: nothing was changed.',
  ]
    .filter(Boolean)
    .join('\n');
}

export function addImportCommand(program: Command): void {
  program
    .command('import')
    .description('take over the users of another system')
    .command('aspnet')
    .description('import ASP.NET Identity, SqlMembership or SimpleMembership; all or nothing, and safe to repeat')
    .argument(
      '<source>',
      'a folder of CSV files named after their tables, a SQLite file or a postgres:// URL',
      notEmpty,
    )
    .option('--dry-run', 'check and count, and change nothing')
    .option('--hash-algorithm <name>', "SqlMembership's, such as SHA1 or HMACSHA256", hashAlgorithm)
    .option('--application <name>', 'which SqlMembership application, if there are several', notEmpty)
    .option('--users-table <name>', "SimpleMembership's table of user names; default UserProfile", notEmpty)
    .option('--encoding <name>', 'the code page of files that are not Unicode, such as windows-1252', encoding)
    .addOption(new Option('--date-order <order>', 'how to read a date such as 01/02/2030').choices(['dmy', 'mdy']))
    .addHelpText('after', '\nExample:\n  hatcheck import aspnet ./export --dry-run')
    .action((source: string, options: ImportOptions, command: Command) =>
      withWorkspace(command, async (workspace) => {
        const { importAspNet } = await import('../aspnet/import/import.js');
        const progress = process.stderr.isTTY ? drawProgress : undefined;
        const summary = await importAspNet(source, workspace, { ...options, progress }).finally(() => {
          if (progress) process.stderr.write(CLEAR_LINE);
        });
        print(command, summary, describe(summary));
      }),
    );
}
