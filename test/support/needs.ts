import { existsSync } from 'node:fs';
import { delimiter, join } from 'node:path';
import { describe, it } from 'vitest';

export function findProgram(...names) {
  const folders = (process.env.PATH ?? '').split(delimiter);
  return names.flatMap((name) => folders.map((folder) => join(folder, name))).find((path) => existsSync(path));
}

/** A `describe` for tests that need more than Node. Without it they are skipped with the reason; in CI they fail. */
export function describeWith(available, reason) {
  return (title, body) => {
    if (available) return describe(title, body);
    if (!process.env.CI) process.stderr.write(`skipped "${title}": ${reason}\n`);
    it(title, ({ skip }) => {
      if (process.env.CI) throw new Error(`CI may not skip tests: ${reason}`);
      skip(reason);
    });
  };
}

export const postgresUrl = process.env.TEST_POSTGRES_URL;
export const describeWithPostgres = describeWith(postgresUrl, 'set TEST_POSTGRES_URL to a PostgreSQL database');

export const redisUrl = process.env.TEST_REDIS_URL;
export const describeWithRedis = describeWith(redisUrl, 'set TEST_REDIS_URL to a Redis server');

export const vectorsFolder = join(import.meta.dirname, '../../../shared/vectors');
export const describeWithVectors = describeWith(
  existsSync(vectorsFolder),
  'the test vectors are not in ../shared/vectors',
);

export const chromiumPath = process.env.TEST_CHROMIUM ?? findProgram('chromium', 'chromium-browser', 'google-chrome');
export const describeWithChromium = describeWith(chromiumPath, 'put Chromium on PATH, or its path in TEST_CHROMIUM');
