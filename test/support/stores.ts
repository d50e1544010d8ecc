import { randomBytes } from 'node:crypto';
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import pg from 'pg';
import { describe, onTestFinished } from 'vitest';
import { describeWithPostgres, postgresUrl } from './needs.js';

export function tempFolder() {
  const folder = mkdtempSync(join(tmpdir(), 'hatcheck-test-'));
  onTestFinished(() => rmSync(folder, { recursive: true, force: true }));
  return folder;
}

export async function runOnPostgres(statement, url = postgresUrl) {
  const client = new pg.Client(url);
  await client.connect();
  try {
    return (await client.query(statement)).rows;
  } finally {
    await client.end();
  }
}

/** The options for an empty store that is removed after the test. Pass them to several apps to have them share it. */
export async function freshStore(kind = 'sqlite') {
  const dataDir = tempFolder();
  if (kind === 'sqlite') return { dataDir };
  const schema = `test_${randomBytes(8).toString('hex')}`;
  await runOnPostgres(`create schema ${schema}`);
  onTestFinished(() => runOnPostgres(`drop schema ${schema} cascade`).then(() => {}));
  const url = new URL(postgresUrl);
  url.searchParams.set('options', `-c search_path=${schema}`);
  return { dataDir, database: url.href };
}

/** Runs the same tests on each database. `body` gets the kind to pass to `freshStore` or `startApp`. */
export function describeEachStore(title, body) {
  describe(`${title} (SQLite)`, () => body('sqlite'));
  describeWithPostgres(`${title} (PostgreSQL)`, () => body('postgres'));
}
