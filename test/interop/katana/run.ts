import { type ChildProcessWithoutNullStreams, execFile, spawn } from 'node:child_process';
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { createInterface } from 'node:readline';
import { promisify } from 'node:util';
import { afterAll, beforeAll } from 'vitest';
import { describeWith, findProgram } from '../../support/needs.js';

const [dotnet, mono] = [findProgram('dotnet'), findProgram('mono')];
const env = {
  ...process.env,
  DOTNET_CLI_TELEMETRY_OPTOUT: '1',
  DOTNET_CLI_WORKLOAD_UPDATE_NOTIFY_DISABLE: 'true',
  DOTNET_GENERATE_ASPNET_CERTIFICATE: 'false',
};
let child: ChildProcessWithoutNullStreams;
let lines: AsyncIterator<string>;
let errors = '';

async function buildAndStart(output) {
  const args = ['build', import.meta.dirname, '--artifacts-path', output, '--disable-build-servers'];
  await promisify(execFile)(dotnet, args, { env }).catch((error) => {
    throw new Error(`${error.message}${error.stdout}`);
  });
  child = spawn(mono, [join(output, 'bin/Katana/debug/Katana.exe')], { cwd: output });
  child.stderr.on('data', (text) => {
    errors += text;
  });
  lines = createInterface(child.stdout)[Symbol.asyncIterator]();
}

/** A `describe` that builds the C# program, with Katana from NuGet, and runs it on Mono for its tests. */
export function describeWithKatana(title, body) {
  describeWith(dotnet && mono, 'put the .NET SDK and Mono on PATH')(title, () => {
    let output = '';
    beforeAll(() => {
      output = mkdtempSync(join(tmpdir(), 'hatcheck-katana-'));
      return buildAndStart(output);
    }, 180_000);
    afterAll(() => {
      child?.kill();
      rmSync(output, { recursive: true, force: true });
    });
    body();
  });
}

/** One of the commands of Program.cs. */
export async function katana(command, fields = {}) {
  child.stdin.write(`${JSON.stringify({ command, ...fields })}\n`);
  const { done, value } = await lines.next();
  if (done) throw new Error(`The Katana program has ended: ${errors}`);
  return JSON.parse(value);
}
