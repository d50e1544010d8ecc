import { readdirSync, readFileSync } from 'node:fs';
import { isBuiltin } from 'node:module';
import { join, posix } from 'node:path';
import { expect, it } from 'vitest';

const SOURCE = join(import.meta.dirname, '../src');
const ROOT = 'the files directly in src';
const XML_PARSER = '@xmldom/xmldom';

/** From the top. A file may import from its own row and from those below. */
const LAYERS = [
  ['cli', 'server', 'testing'],
  ['adapters'],
  [ROOT],
  ['admin', 'pages'],
  ['oauth', 'federation', 'aspnet'],
  ['accounts'],
  ['request'],
  ['auth', 'session'],
  ['store', 'keys', 'audit'],
  ['http', 'cookies', 'client', 'rules', 'text'],
  ['base'],
];

/** Folders that import no other part of src, with the packages that each may use. */
const SELF_CONTAINED = {
  'aspnet/formats/': (name) => name.startsWith('node:') || name === XML_PARSER,
  'client/': (name) => !name.startsWith('node:') && !isBuiltin(name),
  'rules/': (name) => !name.startsWith('node:') && !isBuiltin(name),
};

const folderOf = (path) => (path.includes('/') ? path.split('/')[0] : ROOT);
const depthOf = (path) => LAYERS.findIndex((layer) => layer.includes(folderOf(path)));

// Read as text, because a compiler drops type imports. An import quoted in a comment counts too.
function importsIn(code) {
  const found = code.matchAll(
    /(?<![\w.'"`])(?:from\s+|import\s+|(?:import|require)\s*\(\s*)(['"`])([\w@.][^'"`\s]*)\1/g,
  );
  return [...found].map((match) => match[2]);
}

function faultsIn(path, code) {
  if (depthOf(path) < 0) return [`${path} is in no known layer`];
  const [home, mayUse] = Object.entries(SELF_CONTAINED).find(([folder]) => path.startsWith(folder)) ?? [];
  const isAllowed = (name) => {
    if (!name.startsWith('.')) return !home || (mayUse(name) && name.split('/')[0] !== 'hatcheck');
    const target = posix.join(posix.dirname(path), name);
    return home ? target.startsWith(home) : depthOf(target) >= depthOf(path);
  };
  return importsIn(code).flatMap((name) => (isAllowed(name) ? [] : [`${path} must not import ${name}`]));
}

it('has no import that points up the layers', () => {
  const files = readdirSync(SOURCE, { recursive: true })
    .filter((path) => /\.[cm]?[jt]sx?$/.test(path))
    .map((path) => [path.replaceAll('\\', '/'), readFileSync(join(SOURCE, path), 'utf8')]);
  expect(files.flatMap(([, code]) => importsIn(code))).toContain('./store/store.js');
  expect(files.flatMap(([path, code]) => faultsIn(path, code))).toEqual([]);
});

it.each([
  ['store/a.ts', "import { a } from '../auth/a.js';"],
  ['store/a.ts', "import type {\n  A,\n} from '../auth/a.js';"],
  ['store/a.ts', "export * from '../auth/a.js';"],
  ['store/a.ts', 'import "../auth/a.js";'],
  ['store/a.ts', "const a = await import('../auth/a.js');"],
  ['store/a.ts', "type A = import('../auth/a.js').A;"],
  ['store/deep/a.ts', "import { a } from '../../hatcheck.js';"],
  ['hatcheck.ts', "import { a } from './adapters/node/index.js';"],
  ['base/a.ts', "import { a } from '../unknown/a.js';"],
  ['cli/a.ts', "import { a } from '../../test/a.js';"],
  ['unknown/a.ts', ''],
  ['aspnet/formats/a.ts', "import { z } from 'zod';"],
  ['aspnet/formats/a.ts', "import { a } from '../a.js';"],
  ['client/a.ts', "import { a } from 'node:crypto';"],
  ['client/a.ts', "import { a } from '../rules/a.js';"],
  ['rules/a.ts', "import { a } from 'fs';"],
  ['rules/a.ts', "import type { A } from '../base/a.js';"],
])('would refuse %s with %j', (path, code) => {
  expect(faultsIn(path, code)).toHaveLength(1);
});

it.each([
  ['auth/a.ts', "import { a } from '../store/a.js';"],
  ['keys/a.ts', "import { a } from '../audit/a.js';"],
  ['aspnet/formats/a.ts', `import 'node:crypto'; import '${XML_PARSER}'; import './b.js';`],
  ['client/deep/a.ts', "import '../b.js'; import 'tough-cookie';"],
])('would accept %s with %j', (path, code) => {
  expect(faultsIn(path, code)).toEqual([]);
});
