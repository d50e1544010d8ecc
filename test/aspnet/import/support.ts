import { pbkdf2Sync } from 'node:crypto';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { ImportRuns } from '../../../src/accounts/imports/runs.js';
import { importAspNet } from '../../../src/aspnet/import/import.js';
import { Audit } from '../../../src/audit/audit.js';
import { startSite } from '../../auth/site.js';
import { PASSWORD } from '../../support/app.js';
import { tempFolder } from '../../support/stores.js';

export const ADA_ID = '0f8fad5b-d9cb-469f-a165-70867728950e';
export const SALT = Buffer.from('0123456789abcdef');

export const v2 = (password) =>
  Buffer.concat([Buffer.of(0), SALT, pbkdf2Sync(password, SALT, 1000, 32, 'sha1')]).toString('base64');
export const HASH = v2(PASSWORD);

/** A row of Identity 2's AspNetUsers, in the order of its columns. */
export const user = (UserName, more) => ({
  Id: `id-${UserName}`,
  Email: `${UserName}@example.com`,
  EmailConfirmed: 1,
  PasswordHash: HASH,
  SecurityStamp: 'first',
  PhoneNumber: null,
  PhoneNumberConfirmed: 0,
  TwoFactorEnabled: 0,
  LockoutEndDateUtc: null,
  LockoutEnabled: 1,
  AccessFailedCount: 0,
  UserName,
  ...more,
});

export const linesOf = (rows, separator = ',') =>
  [Object.keys(rows[0]), ...rows.map(Object.values)].map((cells) =>
    cells.map((cell) => cell ?? 'NULL').join(separator),
  );

/** Each table is a list of rows, or the file's content. */
export function folderOf(tables) {
  const folder = tempFolder();
  for (const [name, rows] of Object.entries(tables)) {
    writeFileSync(join(folder, `${name}.csv`), Array.isArray(rows) ? linesOf(rows).join('\r\n') : rows);
  }
  return folder;
}

export async function startImporter(options) {
  const app = await startSite(options);
  const { store, ring, pipeline } = app.internals;
  const imports = new ImportRuns(store, new Audit(store), pipeline.services.signIns);
  const destination = { store, imports, openKeyRing: async () => ring };
  return {
    ...app,
    destination,
    users: app.hatcheck.users,
    rows: (table) => store.db.selectFrom(`hatcheck_${table}`).selectAll().execute(),
    run: (source, more) => importAspNet(typeof source === 'string' ? source : folderOf(source), destination, more),
  };
}
