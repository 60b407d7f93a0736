import { mkdtempSync, readFileSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { afterAll, beforeAll, describe, expect, it } from 'vitest';
import { sharedDatabase } from '../support/application.js';
import { publishLocally, run } from './support/commands.js';
import { createApplication, serve, tryQuickStart } from './support/new-application.js';

let scratch: string;
let sources: { tarball: string; gitUrl: string };

beforeAll(async () => {
  scratch = mkdtempSync(join(tmpdir(), 'snapshots-package-'));
  sources = await publishLocally(scratch);
});

afterAll(() => rmSync(scratch, { recursive: true, force: true }));

describe('the tarball', () => {
  it('passes publint', () => run('.', ['npx', '--no', '--', 'publint', 'run', '--strict', sources.tarball]));

  it('passes are-the-types-wrong', () => run('.', ['npx', '--no', '--', 'attw', sources.tarball]));

  it('holds the build, the README and the licence alone', async () => {
    const files = (await run('.', ['tar', '-tf', sources.tarball])).trim().split('\n');
    expect(files.filter((file) => !file.startsWith('package/dist/')).sort()).toEqual([
      'package/LICENSE',
      'package/README.md',
      'package/package.json',
    ]);
  });
});

describe.each([
  { template: 'nest-12-esm', nest: /^12\./, typeorm: /^1\./, hasJest: false },
  { template: 'nest-11-commonjs', nest: /^11\./, typeorm: /^0\.3\./, hasJest: true },
])('a new application, $template', ({ template, nest, typeorm, hasJest }) => {
  describe.each(['tarball', 'gitUrl'] as const)('with the package from its %s', (source) => {
    let folder: string;

    beforeAll(async () => {
      folder = join(scratch, `${template}-${source}`);
      await createApplication(folder, template, sources[source]);
    });

    it('keeps its own versions of Nest and TypeORM', () => {
      const { packages } = JSON.parse(readFileSync(join(folder, 'package-lock.json'), 'utf8'));
      const versionsOf = (name: string) =>
        Object.keys(packages)
          .filter((path) => path.endsWith(`node_modules/${name}`))
          .map((path) => packages[path].version);
      expect(versionsOf('@nestjs/core')).toEqual([expect.stringMatching(nest)]);
      expect(versionsOf('typeorm')).toEqual([expect.stringMatching(typeorm)]);
      expect(versionsOf('pg-boss')).toEqual([]);
    });

    it("runs the README's quick start, the history page and the command line", async () => {
      const url = await sharedDatabase();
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

    if (hasJest) {
      it("passes a test under Nest's stock Jest set-up", async () => {
        const report = await run(folder, ['npm', 'test', '--silent', '--', '--json'], {
          DATABASE_URL: await sharedDatabase(),
        });
        expect(JSON.parse(report)).toMatchObject({ numPassedTests: 2, numFailedTests: 0 });
      });
    }
  });
});
