import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { vectorsFolder } from '../../support/needs.js';
import { tempFolder } from '../../support/stores.js';

export function vectors(name) {
  return JSON.parse(readFileSync(join(vectorsFolder, `${name}.json`), 'utf8'));
}

/** A folder that is removed after the test, with files by their names. */
export function folderWith(files) {
  const folder = tempFolder();
  for (const [name, content] of Object.entries(files)) writeFileSync(join(folder, name), content);
  return folder;
}

export function ringOf(vector) {
  return {
    keyRing: folderWith(Object.fromEntries(vector.keyRing.map(({ file, xml }) => [file, xml]))),
    applicationName: vector.applicationName ?? undefined,
    privateKey: vector.certificate?.privateKeyPem,
  };
}
