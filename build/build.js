// Builds the package into dist/, then each program named on the command line (sample, bench) into .build/.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { chmodSync, existsSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import process from 'node:process';
import { buildPage } from './build-page.js';
import { buildParser } from './build-parser.js';
import { buildSql } from './build-sql.js';

const tsc = createRequire(import.meta.url).resolve('typescript/bin/tsc');
const cli = 'dist/esm/cli/main.js';

/** Compiles projects side by side, each into the folder of its name below `parent`. */
async function compile(parent, projects) {
  const runs = projects.map((project) => {
    rmSync(`${parent}/${project}`, { recursive: true, force: true });
    const command = [tsc, '-p', `build/tsconfig.${project}.json`];
    return once(spawn(process.execPath, command, { stdio: 'inherit' }), 'exit');
  });
  if ((await Promise.all(runs)).some(([status]) => status !== 0)) process.exit(1);
}

/**
 * A bundler lets a package be missing only if its `require` stands in a `try`. TypeScript moves that of an `import()`
 * into a callback.
 */
function requireInPlace(path) {
  const deferred = /Promise\.resolve\(\)\.then\(\(\) => (__importStar\(require\([^)]*\)\))\)/g;
  writeFileSync(path, readFileSync(path, 'utf8').replace(deferred, '$1'));
}

await compile('dist', ['esm', 'cjs']);
if (existsSync(cli)) chmodSync(cli, 0o755);

writeFileSync('dist/cjs/package.json', '{ "type": "commonjs" }\n');
for (const file of ['requests/loaders.js', 'scheduling/pg-boss.scheduler.js'])
  requireInPlace(`dist/cjs/${file}`);

buildSql({ 'dist/esm/database': 'esm', 'dist/cjs/database': 'cjs', 'lib/database': 'esm' });
buildPage({ 'dist/esm/admin': 'esm', 'dist/cjs/admin': 'cjs', 'lib/admin': 'esm' });
await buildParser({ 'dist/esm/routing': 'esm', 'dist/cjs/routing': 'cjs', 'lib/routing': 'esm' });

await compile('.build', process.argv.slice(2));
