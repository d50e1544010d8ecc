import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, it } from 'vitest';
import { ROOT } from '../support/processes.js';

const read = (path) => readFileSync(join(ROOT, path), 'utf8');

/** The names that a declaration file exports. A form that it cannot read, such as `export *`, is an error. */
function declaredNames(declarations) {
  return [...declarations.matchAll(/^export (?:(?:type )?\{([^}]*)\}|(.*))/gm)].flatMap(([statement, list, rest]) => {
    if (list !== undefined) return list.match(/[\w$]+(?=\s*(,|$))/g) ?? [];
    const name = /^(?:declare )?(?:abstract )?(?:function|class|const|enum|interface|type) ([\w$]+)/.exec(rest)?.[1];
    if (!name) throw new Error(`Export by name, in place of: ${statement}`);
    return [name];
  });
}

it('exports exactly the names in public-api.txt', async () => {
  const lines = [];
  for (const [entry, files] of Object.entries(JSON.parse(read('package.json')).exports)) {
    if (entry === './package.json') continue;
    const values = Object.keys(await import(join(ROOT, files.default)));
    const names = new Set([...values, ...declaredNames(read(files.types))]);
    for (const name of names)
      lines.push(`hatcheck${entry.slice(1)} ${values.includes(name) ? 'value' : 'type'} ${name}`);
  }
  expect(lines.sort()).toEqual(read('public-api.txt').trim().split(/\r?\n/));
});
