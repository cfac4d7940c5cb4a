// Makes `ambit.vsix`, with the server and the pages of the checks inside.
// `AMBIT_SERVER` names a binary to take, in place of a new release build.
import { execFileSync } from 'node:child_process';
import { cpSync, rmSync } from 'node:fs';
import { resolve } from 'node:path';
import process from 'node:process';

import { createVSIX } from '@vscode/vsce';
import { build } from 'esbuild';

function builtServer() {
  const options = { cwd: '../..', encoding: 'utf8', stdio: ['ignore', 'pipe', 'inherit'], maxBuffer: Infinity };
  const command = ['build', '--release', '--locked', '-p', 'ambit', '--message-format=json-render-diagnostics'];
  const messages = execFileSync('cargo', command, options).trim().split('\n').map((line) => JSON.parse(line));
  return messages.findLast((message) => message.executable).executable;
}

const server = process.env.AMBIT_SERVER ?? builtServer();
rmSync('dist', { recursive: true, force: true });
cpSync(server, process.platform === 'win32' ? 'dist/ambit.exe' : 'dist/ambit');
cpSync('../../docs/checks', 'dist/checks', { recursive: true });
await build({
  entryPoints: ['src/extension.ts'],
  outfile: 'dist/extension.js',
  bundle: true,
  minify: true,
  platform: 'node',
  external: ['vscode'],
});
await createVSIX({
  packagePath: resolve(process.argv[2] ?? 'ambit.vsix'),
  target: `${process.platform}-${process.arch}`,
  dependencies: false,
  allowMissingRepository: true,
  skipLicense: true,
});
