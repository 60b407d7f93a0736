import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { cpSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { basename, join } from 'node:path';
import { onTestFinished, vi } from 'vitest';
import { freePort } from '../../../sample/database/embedded-postgres.js';
import { environment, QUIET_NPM, run } from './commands.js';
import { codeBlocks } from './markdown.js';

const TEMPLATES = 'test/package/applications';

/** Makes an application from layers of files, follows the README's quick start in it word for word, and compiles it. */
export async function createApplication(
  folder: string,
  { layers, nest }: { layers: string[]; nest: number },
  source: string,
): Promise<void> {
  for (const layer of ['shared', ...layers]) cpSync(join(TEMPLATES, layer), folder, { recursive: true });
  if (nest === 11) dropImportExtensions(join(folder, 'src'));
  await run(folder, ['npm', 'install'], QUIET_NPM);

  await installAsReadmeSays(folder, nest, source);
  for (const { file, code } of codeBlocks('README.md', 'ts')) {
    if (file) writeFileSync(join(folder, file), code);
  }
  await run(folder, ['npm', 'run', 'build']);
}

/** Runs the README's install lines for this major version of Nest. A git URL takes the place of the tarball's name. */
export async function installAsReadmeSays(folder: string, nest: number, source: string): Promise<void> {
  const { code } = codeBlocks('README.md', 'sh').find((block) => block.code.startsWith('npm install'));
  const isTarball = source.endsWith('.tgz');
  if (isTarball) cpSync(source, join(folder, basename(source)));
  for (const line of code.trim().split('\n')) {
    const onlyOn = /# on NestJS (\d+) only/.exec(line)?.[1];
    if (onlyOn && Number(onlyOn) !== nest) continue;
    await run(folder, ['sh', '-c', isTarball ? line : line.replace(/\S+\.tgz/, source)], QUIET_NPM);
  }
}

/** The version of each copy of a package that the application has. */
export function versionsOf(folder: string, name: string): string[] {
  const { packages } = JSON.parse(readFileSync(join(folder, 'package-lock.json'), 'utf8'));
  return Object.keys(packages)
    .filter((path) => path.endsWith(`node_modules/${name}`))
    .map((path) => packages[path].version);
}

/** A CommonJS application writes its own imports without the extension, and ts-jest finds no others. */
function dropImportExtensions(folder: string): void {
  for (const name of readdirSync(folder)) {
    const path = join(folder, name);
    writeFileSync(path, readFileSync(path, 'utf8').replace(/(from '\.\/[^']+)\.js'/g, "$1'"));
  }
}

/** Starts the compiled application until the test ends, and returns its address. */
export async function serve(folder: string, databaseUrl: string): Promise<string> {
  const port = String(await freePort());
  const child = spawn(process.execPath, ['dist/main.js'], {
    cwd: folder,
    env: environment({ DATABASE_URL: databaseUrl, PORT: port }),
  });
  let output = '';
  for (const stream of [child.stdout, child.stderr]) stream.on('data', (chunk) => (output += chunk));
  const closed = once(child, 'close');
  onTestFinished(async () => {
    child.kill('SIGKILL');
    await closed;
  });
  const origin = `http://127.0.0.1:${port}`;
  await Promise.race([
    vi.waitFor(() => child.exitCode !== null || fetch(origin), { timeout: 120_000, interval: 200 }),
    closed,
  ]);
  if (child.exitCode !== null) throw new Error(`The application did not start:\n${output}`);
  return origin;
}

/** Sends the requests of the quick start's `curl` lines, in order, and returns their answers. */
export async function tryQuickStart(origin: string): Promise<{ status: number; body: any }[]> {
  const lines = codeBlocks('README.md', 'sh').flatMap(
    ({ code }) => code.match(/^curl.* localhost:3000\/.*/gm) ?? [],
  );
  const answers = [];
  for (const line of lines) {
    const body = /-d '([^']*)'/.exec(line)?.[1];
    const response = await fetch(origin + /localhost:3000(\S+)/.exec(line)[1], {
      method: /-X (\w+)/.exec(line)?.[1] ?? (body ? 'POST' : 'GET'),
      headers: [...line.matchAll(/-H '([^:]+): ([^']*)'/g)].map(([, name, value]): [string, string] => [
        name,
        value,
      ]),
      body,
    });
    answers.push({ status: response.status, body: JSON.parse((await response.text()) || 'null') });
  }
  return answers;
}
