import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { cpSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { onTestFinished, vi } from 'vitest';
import { freePort } from '../../../sample/database/embedded-postgres.js';
import { environment, run } from './commands.js';
import { codeBlocks } from './markdown.js';

const TEMPLATES = 'test/package/applications';

/** Makes an application from a template and the README's quick start, installs the package into it, and compiles it. */
export async function createApplication(folder: string, template: string, source: string): Promise<void> {
  cpSync(join(TEMPLATES, 'shared'), folder, { recursive: true });
  cpSync(join(TEMPLATES, template), folder, { recursive: true });
  for (const { file, code } of codeBlocks('README.md', 'ts')) {
    if (file) writeFileSync(join(folder, file), code);
  }
  if (JSON.parse(readFileSync(join(folder, 'package.json'), 'utf8')).type !== 'module') {
    // A CommonJS application writes its imports without the extension, and ts-jest finds no others.
    for (const name of readdirSync(join(folder, 'src'))) {
      const path = join(folder, 'src', name);
      writeFileSync(path, readFileSync(path, 'utf8').replace(/(from '\.\/[^']+)\.js'/g, "$1'"));
    }
  }
  await run(folder, ['npm', 'install', '--no-audit', '--no-fund', '--prefer-offline', source]);
  await run(folder, ['npm', 'run', 'build']);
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
