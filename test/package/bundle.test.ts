import { execFile } from 'node:child_process';
import { mkdirSync, mkdtempSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { basename, dirname, join, resolve } from 'node:path';
import { promisify } from 'node:util';
import { build } from 'esbuild';
import ts from 'typescript';
import { afterAll, beforeAll, expect, it } from 'vitest';
import webpack from 'webpack';
import { emptyDatabase } from '../support/application.js';
import { environment, publishLocally, run } from './support/commands.js';

type Format = 'esm' | 'cjs';

interface Job {
  entry: string;
  format: Format;
  minify: boolean;
  /** The packages that are not installed, each mapped to a name that leads nowhere. */
  alias: Record<string, string>;
  outfile: string;
}

/** What Nest and TypeORM load only on demand. A bundle of theirs leaves these out without the module too. */
const LEFT_OUT = [
  '@nestjs/microservices',
  '@nestjs/websockets',
  'class-transformer',
  'class-validator',
  'expo-sqlite',
  'pg-native',
  'react-native-sqlite-storage',
];
const WITHOUT_PEERS = { 'pg-boss': 'not-installed', dataloader: 'not-installed', graphql: 'not-installed' };

let scratch: string;
let project: string;

beforeAll(async () => {
  scratch = mkdtempSync(join(tmpdir(), 'snapshots-bundle-'));
  // Below the checkout, where imports find node_modules. Its own package.json keeps them from finding dist/ by name.
  mkdirSync('.build', { recursive: true });
  project = mkdtempSync(resolve('.build/bundle-'));
  writeFileSync(join(project, 'package.json'), '{}');
  const installed = join(project, 'node_modules/nestjs-snapshots');
  mkdirSync(installed, { recursive: true });
  await run(installed, ['tar', '-xf', (await publishLocally(scratch)).tarball, '--strip-components=1']);

  const source = readFileSync('test/package/applications/bundled/main.ts', 'utf8');
  const settings = {
    target: ts.ScriptTarget.ES2023,
    experimentalDecorators: true,
    emitDecoratorMetadata: true,
  };
  for (const [format, module] of [
    ['esm', ts.ModuleKind.ESNext],
    ['cjs', ts.ModuleKind.CommonJS],
  ] as const) {
    const compiled = (text: string) =>
      ts.transpileModule(text, { compilerOptions: { ...settings, module } }).outputText;
    writeFileSync(entryOf(format), compiled(source));
    writeFileSync(entryOf(format, 'alone-'), compiled(source.replace(/^.*\/\/ module$/gm, '')));
  }
});

afterAll(() => {
  for (const folder of [scratch, project]) rmSync(folder, { recursive: true, force: true });
});

const fileName = (format: Format): string => (format === 'esm' ? 'main.mjs' : 'main.cjs');
const entryOf = (format: Format, prefix = ''): string => join(project, prefix + fileName(format));

async function withEsbuild({ entry, format, minify, alias, outfile }: Job): Promise<void> {
  // TypeORM needs `require` in an ES module, and Nest needs `import.meta.url` in CommonJS.
  const js =
    "import { createRequire as requireFor } from 'node:module'; const require = requireFor(import.meta.url);";
  await build({
    entryPoints: [entry],
    outfile,
    bundle: true,
    platform: 'node',
    format,
    minify,
    alias,
    external: LEFT_OUT,
    ...(format === 'esm' ? { banner: { js } } : { define: { 'import.meta.url': '__filename' } }),
    tsconfigRaw: {},
    logLevel: 'error',
  });
}

async function withWebpack({ entry, format, minify, alias, outfile }: Job): Promise<void> {
  const isModule = format === 'esm';
  const stats = await promisify<webpack.Configuration, webpack.Stats>(webpack)({
    entry,
    mode: 'production',
    target: 'node20',
    output: { path: dirname(outfile), filename: basename(outfile), module: isModule, asyncChunks: false },
    experiments: { outputModule: isModule },
    optimization: { minimize: minify },
    resolve: { alias, tsconfig: false },
    plugins: [new webpack.IgnorePlugin({ resourceRegExp: new RegExp(`^(${LEFT_OUT.join('|')})`) })],
  });
  expect(stats.toJson('errors-only').errors.map(({ message }) => message)).toEqual([]);
}

const BUNDLERS = { esbuild: withEsbuild, webpack: withWebpack };
const PAGES = JSON.stringify([{ id: 1, title: 'Published' }]);

it.each(['esbuild', 'webpack'] as const)(
  'one file from %s serves the same pages without the module',
  async (bundler) => {
    const outfile = join(mkdtempSync(join(scratch, 'out-')), fileName('cjs'));
    await BUNDLERS[bundler]({
      entry: entryOf('cjs', 'alone-'),
      format: 'cjs',
      minify: false,
      alias: {},
      outfile,
    });
    const env = environment({ DATABASE_URL: await emptyDatabase() });
    const { stdout, stderr } = await promisify(execFile)(process.execPath, [outfile], { env });
    expect({ stdout, stderr }).toEqual({ stdout: `${PAGES}\n`, stderr: '' });
  },
);

it.each([
  { bundler: 'esbuild', format: 'esm', minify: false, hasPeers: true },
  { bundler: 'esbuild', format: 'esm', minify: true, hasPeers: false },
  { bundler: 'esbuild', format: 'cjs', minify: true, hasPeers: true },
  { bundler: 'esbuild', format: 'cjs', minify: false, hasPeers: false },
  { bundler: 'webpack', format: 'esm', minify: false, hasPeers: false },
  { bundler: 'webpack', format: 'cjs', minify: false, hasPeers: true },
] as const)(
  'one file from $bundler serves live: $format, minified: $minify, with the optional peers: $hasPeers',
  async ({ bundler, format, minify, hasPeers }) => {
    const folder = mkdtempSync(join(scratch, 'out-'));
    const outfile = join(folder, fileName(format));
    await BUNDLERS[bundler]({
      entry: entryOf(format),
      format,
      minify,
      alias: hasPeers ? {} : WITHOUT_PEERS,
      outfile,
    });
    expect(readdirSync(folder)).toEqual([fileName(format)]);
    expect(readFileSync(outfile, 'utf8').includes('PostgreSQL Global Development Group')).toBe(true);

    const env = environment({ DATABASE_URL: await emptyDatabase(), SCHEDULING: String(hasPeers) });
    const { stdout, stderr } = await promisify(execFile)(process.execPath, [outfile], { cwd: folder, env });
    const served = { message: 'Published', pending: 1, hasPage: true };
    expect({ stdout, stderr }).toEqual({ stdout: `${PAGES}\n${JSON.stringify(served)}\n`, stderr: '' });
  },
);
