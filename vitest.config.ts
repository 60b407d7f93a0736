import { createRequire } from 'node:module';
import { posix } from 'node:path';
import { fileURLToPath } from 'node:url';
import { configDefaults, defineConfig, type Plugin } from 'vitest/config';

/** Folders of test/ that need more than Node and PostgreSQL. `--mode <folder>` runs one. */
const SEPARATE_SUITES = ['browser', 'package', 'operations', 'sql', 'bench', 'applications'];

/** The time that one test or hook may take, in the suites that start servers or install packages. */
const TIMEOUTS: Record<string, number> = { operations: 120_000, package: 900_000, applications: 120_000 };

const lib = (path: string): string => fileURLToPath(new URL(`lib/${path}`, import.meta.url));

/**
 * The files whose tests depend on what a process has loaded or patched, so each gets a new process.
 * The other core files share one for each worker, which spares them loading Nest and TypeORM again.
 */
const IN_OWN_PROCESS = [
  'neighbours/opentelemetry',
  'neighbours/typeorm-transactional',
  'requests/hooks',
  'newcomer/wiring',
  'scheduling/pg-boss',
  'scheduling/faults',
].map((name) => `test/${name}.test.ts`);

const testsIn = (folders: string[]): string[] =>
  folders.map((folder) => posix.join('test', folder, '**/*.test.ts'));

/** test/oldest has Nest 11 and TypeORM 0.3. What else they need, they find in the root's node_modules. */
const useOldest: Plugin = {
  name: 'use-oldest',
  enforce: 'pre',
  resolveId(id) {
    if (!/^(@nestjs\/|typeorm(\/|$))/.test(id)) return null;
    return createRequire(new URL('test/oldest/package.json', import.meta.url)).resolve(id);
  },
};

/** test/pg-boss-12 has the current major of pg-boss, which needs a newer Node than the rest. */
const usePgBoss12: Plugin = {
  name: 'use-pg-boss-12',
  enforce: 'pre',
  resolveId(id) {
    if (id !== 'pg-boss') return null;
    return createRequire(new URL('test/pg-boss-12/package.json', import.meta.url)).resolve(id);
  },
};

export default defineConfig(({ mode }) => {
  const separate = SEPARATE_SUITES.includes(mode);
  const oldest = mode === 'oldest';
  const newPgBoss = mode === 'pg-boss-12';
  const folders = separate ? [mode] : newPgBoss ? ['scheduling'] : undefined;
  const timeout = TIMEOUTS[mode] ?? 30_000;

  const common = {
    plugins: [oldest && useOldest, newPgBoss && usePgBoss12],
    oxc: {
      decorator: { legacy: true, emitDecoratorMetadata: true },
      // Together these are `useDefineForClassFields: false`, for files that tsconfig.json does not cover too.
      assumptions: { setPublicClassFields: true },
      typescript: { removeClassFieldsWithoutInitializer: true },
    },
    resolve: {
      alias: [
        { find: /^nestjs-snapshots$/, replacement: lib('index.ts') },
        { find: /^nestjs-snapshots\/admin$/, replacement: lib('admin/index.ts') },
        { find: /^nestjs-snapshots\/testing$/, replacement: lib('testing/index.ts') },
      ],
    },
  };
  const project = (name: string, included: string[], excluded: string[], isolate: boolean) => ({
    ...common,
    test: {
      name,
      include: included,
      exclude: [...configDefaults.exclude, ...excluded],
      isolate,
      env: {
        TYPEORM_LINE: oldest ? '0.3' : '1',
        NEST_MAJOR: oldest ? '11' : '12',
        PG_BOSS_MAJOR: newPgBoss ? '12' : '10',
      },
      maxWorkers: 2,
      // Each boot makes many objects that do not live long.
      execArgv: ['--max-semi-space-size=64'],
      testTimeout: timeout,
      hookTimeout: timeout,
    },
  });
  const projects = folders
    ? [project(mode, testsIn(folders), [], true)]
    : [
        project('own process', IN_OWN_PROCESS, [], true),
        project('shared process', testsIn(['.']), [...IN_OWN_PROCESS, ...testsIn(SEPARATE_SUITES)], false),
      ];

  return {
    ...common,
    test: {
      projects,
      globalSetup: [
        'build/build-page.js',
        'build/build-parser.js',
        'build/build-sql.js',
        'test/support/global-setup.ts',
        ...(mode === 'operations' ? ['test/operations/support/bundle-instance.ts'] : []),
      ],
      maxWorkers: 2,
    },
  };
});
