import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { afterAll, beforeAll, describe, expect, it } from 'vitest';
import { emptyDatabase } from '../support/application.js';
import { publishLocally, run } from './support/commands.js';
import { linkedFiles } from './support/markdown.js';
import { createApplication, serve, tryQuickStart, versionsOf } from './support/new-application.js';

let scratch: string;
let sources: { tarball: string; gitUrl: string };

beforeAll(async () => {
  scratch = mkdtempSync(join(tmpdir(), 'snapshots-package-'));
  sources = await publishLocally(scratch);
});

afterAll(() => rmSync(scratch, { recursive: true, force: true }));

async function packedFiles(): Promise<string[]> {
  const paths = (await run('.', ['tar', '-tf', sources.tarball])).trim().split('\n');
  return paths.map((path) => path.replace('package/', ''));
}

describe('the tarball', () => {
  it('passes publint', () => run('.', ['npx', '--no', '--', 'publint', 'run', '--strict', sources.tarball]));

  it('passes are-the-types-wrong', () => run('.', ['npx', '--no', '--', 'attw', sources.tarball]));

  it('holds the build, the docs, the changelog, the sample and the licence alone', async () => {
    const files = await packedFiles();
    expect([...new Set(files.map((file) => file.split('/')[0]))].sort()).toEqual([
      'CHANGELOG.md',
      'LICENSE',
      'README.md',
      'dist',
      'docs',
      'package.json',
      'sample',
    ]);
  });

  it('holds every file that one of its pages links to', async () => {
    const files = await packedFiles();
    const targets = files.filter((file) => file.endsWith('.md')).flatMap(linkedFiles);
    expect(targets).toContain('docs/stages.md');
    expect(targets.filter((target) => !files.includes(target))).toEqual([]);
  });
});

const NEW_ON_NEST_12 = { layers: ['nest-12-esm', 'swagger'], nest: 12, typeorm: /^1\./ };
const NEW_ON_NEST_11 = { layers: ['nest-11-new', 'jest'], nest: 11, typeorm: /^1\./ };
const ON_OLD_TYPEORM = { layers: ['nest-11-typeorm-0.3', 'jest', 'swagger'], nest: 11, typeorm: /^0\.3\./ };

const APPLICATIONS = [
  { ...NEW_ON_NEST_12, source: 'tarball' },
  { ...NEW_ON_NEST_11, source: 'tarball' },
  { ...ON_OLD_TYPEORM, source: 'gitUrl' },
];

const folderOf = ({ layers, source }) => join(scratch, `${layers[0]}-${source}`);

let creations: Promise<PromiseSettledResult<void>[]> | undefined;

/** Installing takes most of the time, so the first suite installs all the applications side by side. */
function createAll(): Promise<PromiseSettledResult<void>[]> {
  return (creations ??= Promise.allSettled(
    APPLICATIONS.map((application) =>
      createApplication(folderOf(application), application, sources[application.source]),
    ),
  ));
}

describe.each(APPLICATIONS)('the application $layers.0, with the package from its $source', (application) => {
  const { layers, nest, typeorm } = application;
  let folder: string;

  beforeAll(async () => {
    folder = folderOf(application);
    const creation = (await createAll())[APPLICATIONS.indexOf(application)];
    if (creation.status === 'rejected') throw creation.reason;
  });

  it('keeps its own versions of Nest and TypeORM', () => {
    expect(versionsOf(folder, '@nestjs/core')).toEqual([expect.stringMatching(`^${nest}\\.`)]);
    expect(versionsOf(folder, 'typeorm')).toEqual([expect.stringMatching(typeorm)]);
    expect(versionsOf(folder, 'pg-boss')).toEqual([]);
  });

  it("runs the README's quick start, the history page and the command line", async () => {
    const url = await emptyDatabase();
    const origin = await serve(folder, url);

    expect(await tryQuickStart(origin)).toMatchObject([
      { status: 201, body: { id: 1, title: 'Home' } },
      { status: 201, body: { state: 'published' } },
      { status: 200 },
      { status: 200, body: [{ title: 'Home', blocks: [{ text: 'First words' }] }] },
      {
        status: 200,
        body: {
          status: { state: 'modified' },
          snapshots: { items: [{ message: 'Saved' }, { message: 'Published' }, { message: 'Saved' }] },
        },
      },
    ]);

    const page = await fetch(`${origin}/history/`);
    expect(page.status).toBe(200);
    expect(await page.text()).toMatch(/<style>.+<script>.+Preact/s);

    const cli = (...args: string[]) =>
      run(folder, ['npx', '--no', '--', 'nestjs-snapshots', ...args, '-d', 'dist/data-source.js'], {
        DATABASE_URL: url,
      });
    await cli('install');
    expect(JSON.parse(await cli('doctor', '--json'))).toMatchObject({ problems: [] });
  });

  if (layers.includes('swagger')) {
    it("has none of the history page's routes in its Swagger document", async () => {
      const printed = await run(folder, ['node', 'dist/print-swagger.js']);
      expect(Object.keys(JSON.parse(printed).paths)).toEqual([
        '/pages',
        '/blocks/{id}',
        '/pages/{id}/publish',
        '/pages/{id}/history',
      ]);
    });
  }

  if (layers.includes('jest')) {
    it("passes a test under Nest's stock Jest set-up", async () => {
      const report = await run(folder, ['npm', 'test', '--silent', '--', '--json'], {
        DATABASE_URL: await emptyDatabase(),
      });
      expect(JSON.parse(report)).toMatchObject({ numPassedTests: 2, numFailedTests: 0 });
    });
  }
});
