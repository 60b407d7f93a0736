import { Injectable } from '@nestjs/common';
import { type CopyJob, ReleaseCopier } from 'nestjs-snapshots';
import { expect, it, vi } from 'vitest';
import { type Application, boot, statementsOf } from '../support/application.js';
import { loadPage, Page, seedPage } from '../support/site.js';

async function published(
  copy?: (job: CopyJob, builtIn: () => Promise<void>) => Promise<void>,
  autoCopy = false,
) {
  @Injectable()
  class OwnCopier extends ReleaseCopier {
    override copy(job: CopyJob): Promise<void> {
      return copy(job, () => super.copy(job));
    }
  }
  const app = await boot({
    options: { autoCopy, providers: copy ? [{ provide: ReleaseCopier, useClass: OwnCopier }] : [] },
  });
  await app.publishing.publish((await seedPage(app)).page);
  return app;
}

const read = (app: Application, release = '1.0.0') => app.stages.run({ release }, () => loadPage(app, 1));
const readsCopy = async (app: Application) =>
  (await statementsOf(app, () => read(app))).at(-1).includes('"snapshots_release_');
const copies = (app: Application) =>
  app.sql(`SELECT FROM pg_namespace WHERE nspname LIKE 'snapshots\\_release\\_%'`);

it("reads a copy, with the draft's indexes, as it reads the log, and drops it with the release", async () => {
  const app = await published(undefined, true);
  const { id, copied } = await app.releases.create({ number: '1.0.0' });
  await app.releases.create({ number: '1.0.1', copy: false });
  await app.manager.update(Page, 1, { title: 'Later' });
  await app.publishing.publish(await app.manager.findOneBy(Page, { id: 1 }));

  expect([copied, await readsCopy(app)]).toEqual([true, true]);
  expect(await read(app)).toMatchObject({ title: 'Home' });
  expect(await read(app)).toEqual(await read(app, '1.0.1'));
  const indexes = await app.sql(
    `SELECT indexdef FROM pg_indexes WHERE schemaname = $1 AND tablename LIKE '%page'`,
    [`snapshots_release_${id}`],
  );
  expect(indexes.map(({ indexdef }) => /\((\w+)\)$/.exec(indexdef)[1]).sort()).toEqual(['id', 'slug']);
  expect(await copies(app)).toHaveLength(1);

  await app.releases.remove('1.0.0');
  expect(await copies(app)).toEqual([]);
});

it("reads the tables that the application's own copier makes", async () => {
  const app = await published(async ({ tables, manager }) => {
    for (const { name, select, type } of tables) {
      await manager.query(`CREATE TABLE ${name} AS ${select}`);
      if (type === 'Page') await manager.query(`UPDATE ${name} SET title = title || ' (copy)'`);
    }
  });
  await app.releases.create({ number: '1.0.0', copy: true });
  expect(await read(app)).toMatchObject({
    title: 'Home (copy)',
    blocks: [{ gallery: { images: [{ id: 1 }] } }],
  });
});

it('makes no release when its copier leaves a table out', async () => {
  const app = await published(async () => undefined);
  await expect(app.releases.create({ number: '1.0.0', copy: true })).rejects.toThrow('made no table for');
  expect([await app.releases.latest(), await copies(app)]).toEqual([null, []]);
});

it('reads the log while a copy is under way and after it is interrupted, and can copy again', async () => {
  let interrupt = true;
  let during: boolean;
  const app = await published(async ({ manager }, builtIn) => {
    await builtIn();
    if (!interrupt) return;
    during = await readsCopyElsewhere();
    await manager.query('SELECT pg_terminate_backend(pg_backend_pid())');
  });
  const elsewhere = await boot({ url: app.url, typeorm: { synchronize: false } });
  const readsCopyElsewhere = () => readsCopy(elsewhere);
  await app.releases.create({ number: '1.0.0' });

  await expect(app.releases.copy('1.0.0')).rejects.toThrow();
  expect([during, await readsCopy(app), await copies(app)]).toEqual([false, false, []]);
  expect(await read(app)).toMatchObject({ title: 'Home' });

  interrupt = false;
  expect(await app.releases.copy('1.0.0')).toMatchObject({ copied: true });
  expect(await readsCopy(app)).toBe(true);
});

it("copies a release of the caller's transaction once that has committed", async () => {
  const app = await published();
  await app.dataSource.transaction(async (manager) => {
    const release = await app.releases.create({ number: '1.0.0', from: 'draft', copy: true, manager });
    expect(release.copied).toBe(false);
    await expect(app.releases.copy('1.0.0', { manager })).rejects.toThrow('Copy it after the commit');
    await manager.update(Page, 1, { title: 'Same transaction' });
  });
  await vi.waitFor(async () => expect(await readsCopy(app)).toBe(true), { timeout: 20_000 });
  expect(await read(app)).toMatchObject({ title: 'Same transaction' });
});
