import { randomUUID } from 'node:crypto';
import { link, mkdir, open, readFile, rm } from 'node:fs/promises';
import { join } from 'node:path';
import { HatcheckError, messageOf } from '../base/errors.js';
import { randomSecret } from '../base/secrets.js';
import { decodeText } from '../base/text.js';

export const MIN_SECRET_LENGTH = 32;

export interface Secret {
  value: string;
  /** Where it came from, for error messages. */
  source: string;
}

export interface SecretSettings {
  secret?: string | undefined;
  dataDir: string;
  database?: string | undefined;
}

/** The option, else `HATCHECK_SECRET`, else the data folder's file, which is made only for a store with no keys. */
export async function findSecret(settings: SecretSettings, storeHasKeys: boolean): Promise<Secret> {
  if (settings.secret !== undefined) return checked(settings.secret, 'the secret option');
  const fromEnvironment = process.env.HATCHECK_SECRET;
  if (fromEnvironment !== undefined) return checked(fromEnvironment, 'HATCHECK_SECRET');
  if (settings.database === 'sqlite::memory:') return { value: randomSecret(), source: 'memory' };

  const path = join(settings.dataDir, 'secret');
  const saved = await readSecretFile(path);
  if (saved !== undefined) return checked(saved, path);
  if (storeHasKeys) {
    throw new HatcheckError(
      'wrong_secret',
      `The database's keys are encrypted under a secret, but HATCHECK_SECRET is not set and ${path} does not exist. ` +
        'Supply the secret that the database was created with.',
    );
  }
  await createSecretFile(settings.dataDir, path).catch((error) => {
    throw unusableFile(path, `could not be created (${messageOf(error)})`);
  });
  return checked((await readSecretFile(path)) ?? '', path);
}

function checked(text: string, source: string): Secret {
  // Trimmed wherever it comes from, so that a file and a variable made from that file agree.
  const value = text.trim();
  if (value.length >= MIN_SECRET_LENGTH) return { value, source };
  throw new HatcheckError(
    'invalid_options',
    `The secret from ${source} must be at least ${MIN_SECRET_LENGTH} characters. Make one: openssl rand -base64 32`,
  );
}

async function readSecretFile(path: string): Promise<string | undefined> {
  try {
    return decodeText(await readFile(path));
  } catch (error) {
    const { code } = error as NodeJS.ErrnoException;
    if (code === 'ENOENT') return undefined;
    if (code === 'ERR_ENCODING_INVALID_ENCODED_DATA') throw unusableFile(path, 'is not UTF-8 or UTF-16 text');
    throw unusableFile(path, `could not be read (${messageOf(error)})`);
  }
}

function unusableFile(path: string, fault: string): HatcheckError {
  return new HatcheckError(
    'invalid_options',
    `The secret file ${path} ${fault}. Correct that, or set HATCHECK_SECRET.`,
  );
}

/** Written aside and then linked, so that processes which start together all read one whole secret. */
async function createSecretFile(folder: string, path: string): Promise<void> {
  await mkdir(folder, { recursive: true, mode: 0o700 });
  const draft = `${path}.${randomUUID()}`;
  const file = await open(draft, 'wx', 0o600);
  try {
    await file.writeFile(`${randomSecret()}\n`);
    await file.sync();
    await link(draft, path);
  } catch (error) {
    if ((error as NodeJS.ErrnoException).code !== 'EEXIST') throw error;
  } finally {
    await file.close();
    await rm(draft);
  }
  await syncFolder(folder);
}

/** Keys are about to be encrypted under the secret, so its directory entry must survive a power cut too. */
async function syncFolder(folder: string): Promise<void> {
  if (process.platform === 'win32') return;
  const handle = await open(folder, 'r');
  try {
    await handle.sync();
  } finally {
    await handle.close();
  }
}
