// Installs and compiles whatever is missing or stale, so that `npm start` and `npm test` work in a fresh clone.
import { execFileSync, execSync } from 'node:child_process';
import { chmodSync, existsSync, readdirSync, rmSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';

const root = join(import.meta.dirname, '..');
const at = (...path) => join(root, ...path);
const changedAt = (path) => statSync(path, { throwIfNoEntry: false })?.mtimeMs ?? 0;
// Standard output belongs to the command that follows, such as `npm pack --json`.
const options = { cwd: root, stdio: ['ignore', 2, 2] };

const compiler = at('node_modules/typescript/bin/tsc');
// While npm itself is installing, it has not yet written its record of what is installed.
const npmIsInstalling = process.env.npm_lifecycle_event === 'prepare';
const lockIsNewer = changedAt(at('package-lock.json')) > changedAt(at('node_modules/.package-lock.json')) + 5000;
if (!existsSync(compiler) || (lockIsNewer && !npmIsInstalling)) {
  // Every native module is prebuilt, so no install script is needed.
  execSync('npm ci --include=dev --ignore-scripts --no-audit --no-fund --prefix . --global=false', options);
}

const stamp = at('dist/.built');
const sources = readdirSync(at('src'), { recursive: true }).map((name) => at('src', name));
if ([...sources, at('src'), at('tsconfig.json')].some((path) => changedAt(path) > changedAt(stamp))) {
  rmSync(at('dist'), { recursive: true, force: true });
  execFileSync(process.execPath, [compiler], options);
  chmodSync(at('dist/cli/main.js'), 0o755);
  writeFileSync(stamp, '');
}
