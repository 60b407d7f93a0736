// Builds the package into dist/, then each program named on the command line (sample, bench) into .build/.
import { spawnSync } from 'node:child_process';
import { chmodSync, existsSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import process from 'node:process';
import { buildPage } from './build-page.js';
import { buildParser } from './build-parser.js';
import { buildSql } from './build-sql.js';

const tsc = createRequire(import.meta.url).resolve('typescript/bin/tsc');
const cli = 'dist/esm/cli/main.js';

function compile(project, outDir) {
  rmSync(outDir, { recursive: true, force: true });
  const { status } = spawnSync(process.execPath, [tsc, '-p', `build/tsconfig.${project}.json`], {
    stdio: 'inherit',
  });
  if (status !== 0) process.exit(status ?? 1);
}

/**
 * A bundler lets a package be missing only if its `require` stands in a `try`. TypeScript moves that of an `import()`
 * into a callback.
 */
function requireInPlace(path) {
  const deferred = /Promise\.resolve\(\)\.then\(\(\) => (__importStar\(require\([^)]*\)\))\)/g;
  writeFileSync(path, readFileSync(path, 'utf8').replace(deferred, '$1'));
}

compile('esm', 'dist/esm');
if (existsSync(cli)) chmodSync(cli, 0o755);

compile('cjs', 'dist/cjs');
writeFileSync('dist/cjs/package.json', '{ "type": "commonjs" }\n');
for (const file of ['requests/loaders.js', 'scheduling/pg-boss.scheduler.js'])
  requireInPlace(`dist/cjs/${file}`);

buildSql({ 'dist/esm/database': 'esm', 'dist/cjs/database': 'cjs', 'lib/database': 'esm' });
buildPage({ 'dist/esm/admin': 'esm', 'dist/cjs/admin': 'cjs', 'lib/admin': 'esm' });
await buildParser({ 'dist/esm/routing': 'esm', 'dist/cjs/routing': 'cjs', 'lib/routing': 'esm' });

for (const program of process.argv.slice(2)) {
  compile(program, `.build/${program}`);
}
