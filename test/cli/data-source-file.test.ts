import { execFile } from 'node:child_process';
import { readFileSync, symlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { build } from 'esbuild';
import { expect, test } from 'vitest';
import { asAnotherProgram } from '../support/observations.js';
import { siteDatabase, temporaryFolder } from './project.js';

const inProject = (path: string) => fileURLToPath(new URL(`../../${path}`, import.meta.url));
const TYPEORM = process.env.TYPEORM_LINE === '0.3' ? 'typeorm-0.3' : 'typeorm';

const OPTIONS = `{ schema: 'from_file', content: [{ entity: 'Page' }] }`;
const SOURCE = `new DataSource({
  type: 'postgres', url: process.env.SITE_URL, synchronize: true, dropSchema: true, migrationsRun: true, logging: true,
  migrations: [class Wipe1700000000000 { up = (runner) => runner.query('DELETE FROM page') }],
  entities: [new EntitySchema({ name: 'Page', columns: { id: { type: 'integer', primary: true } } })],
})`;
const ESM = `import { DataSource, EntitySchema } from '${TYPEORM}';`;
const CJS = `const { DataSource, EntitySchema } = require('${TYPEORM}');`;

/** Runs the program in a process of its own, where Node itself loads the file. */
async function program(name: string, content: string, args: string[], url = '') {
  const cwd = temporaryFolder();
  symlinkSync(inProject('node_modules'), join(cwd, 'node_modules'), 'junction');
  writeFileSync(join(cwd, name), content);
  const outfile = join(cwd, 'main.mjs');
  await build({
    entryPoints: [inProject('lib/cli/main.ts')],
    outfile,
    bundle: true,
    format: 'esm',
    platform: 'node',
    packages: 'external',
  });
  return new Promise<{ code: number; stdout: string; stderr: string }>((resolve) => {
    const env = { ...process.env, SITE_URL: url };
    const child = execFile(
      process.execPath,
      [outfile, '-d', name, ...args],
      { cwd, env, maxBuffer: Infinity },
      (_, stdout, stderr) => resolve({ code: child.exitCode, stdout, stderr }),
    );
  });
}

test.each([
  [
    'default.mjs',
    `${ESM} export default ${SOURCE}; export const snapshots = ${OPTIONS}; setInterval(() => {}, 1000);`,
  ],
  [
    'promise.mjs',
    `${ESM} export const source = Promise.resolve(${SOURCE}); export const snapshots = ${OPTIONS};`,
  ],
  [
    'compiled.cjs',
    `${CJS} exports.__esModule = true; exports.default = ${SOURCE}; exports.snapshots = ${OPTIONS};`,
  ],
  ['whole.cjs', `${CJS} module.exports = Object.assign(${SOURCE}, { snapshots: ${OPTIONS} });`],
])('%s is loaded, and nothing is synchronized, dropped, migrated or logged', async (name, content) => {
  const url = await siteDatabase();
  const { code, stdout } = await program(name, content, ['install', '--json'], url);
  expect([code, JSON.parse(stdout)]).toMatchObject([0, { schema: 'from_file' }]);
  const { rows } = await asAnotherProgram(url, (client) =>
    client.query(`SELECT data ->> 'title' AS title FROM from_file.revision`),
  );
  expect(rows).toEqual([{ title: 'existing' }]);
});

test('long output reaches a pipe whole', async () => {
  const { stdout } = await program('source.mjs', `${ESM} export default ${SOURCE};`, ['sql']);
  expect(stdout.length).toBeGreaterThan(100_000);
  expect(stdout).toMatch(/\nSELECT "snapshots"\.install\(.*\);\n/);
  const ending = readFileSync(inProject('lib/database/restore-limits.script.sql'), 'utf8').trim();
  expect(stdout.trim().slice(-ending.length)).toBe(ending);
});

test.each([
  [
    'two.mjs',
    `${ESM} export const a = ${SOURCE}, b = ${SOURCE};`,
    2,
    'must export one DataSource, and exports 2',
  ],
  [
    'misspelt.mjs',
    `${ESM} export default ${SOURCE}; export const snapshots = { shema: 'x' };`,
    1,
    'has no option "shema"',
  ],
  ['broken.mjs', `throw new Error('No settings');`, 1, 'could not be loaded: No settings'],
])('%s is refused with a message and an exit code', async (name, content, code, message) => {
  expect(await program(name, content, ['sql'])).toEqual({
    code,
    stdout: '',
    stderr: expect.stringContaining(message),
  });
});

test('without the options of the module, install ends no capture', async () => {
  const url = await siteDatabase();
  const install = (rest: string) =>
    program(
      'source.mjs',
      `${ESM} export default ${SOURCE}; ${rest}`,
      ['install', '--schema', 'from_file'],
      url,
    );
  const isCaptured = async () =>
    (await asAnotherProgram(url, (client) => client.query('SELECT active FROM from_file.content_table')))
      .rows[0].active;

  await install(`export const snapshots = ${OPTIONS};`);
  expect((await install('')).code).toBe(0);
  expect(await isCaptured()).toBe(true);
  await install('export const snapshots = {};');
  expect(await isCaptured()).toBe(false);
});
