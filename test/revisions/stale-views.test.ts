import { readFileSync } from 'node:fs';
import { ref } from 'nestjs-snapshots';
import type { EntityManager } from 'typeorm';
import { describe, expect, it } from 'vitest';
import { ENTITIES, Section } from '../database/dumps/entities.js';
import { boot, emptyDatabase } from '../support/application.js';
import { doctor, now, versionsOf } from '../support/maintenance.js';
import { asAnotherProgram, revisionsOf } from '../support/observations.js';
import { begin, mark, shareApplication } from '../support/scenes.js';
import { Image, Page } from '../support/site.js';

const RUN_AGAIN = { code: '40001' };

describe.each(['REPEATABLE READ', 'SERIALIZABLE'] as const)('a %s transaction', (isolation) => {
  const app = shareApplication();
  const insert = (id: number) => `INSERT INTO image VALUES (${id}, 'image ${id}')`;
  const countAt = (point, manager: EntityManager) => app.stages.run(point, () => manager.count(Image));

  /** Takes its view, lets `meanwhile` run on other connections, and then does `work`. */
  function after<Given, Result>(
    meanwhile: () => Promise<Given>,
    work: (manager: EntityManager, given: Given) => Promise<Result>,
  ): Promise<Result> {
    return app.manager.transaction(isolation, async (manager) => {
      await manager.query('SELECT 1');
      return work(manager, await meanwhile());
    });
  }

  it('may not TRUNCATE rows that it cannot see, and may when run again', async () => {
    const truncate = (manager: EntityManager) => manager.query('TRUNCATE image CASCADE');
    await expect(after(() => app.sql(insert(1)), truncate)).rejects.toMatchObject(RUN_AGAIN);

    await app.manager.transaction(isolation, truncate);
    expect(await revisionsOf(app, ref(Image, 1), 'caption')).toEqual(['CREATED image 1', 'DELETED image 1']);
    expect(await doctor(app).check()).toEqual([]);
  });

  it('repeats no version of a key that came and went out of its view', async () => {
    const comeAndGo = () => app.sql(`${insert(2)}; DELETE FROM image WHERE id = 2`);
    for (const versions of [
      [1, 2],
      [1, 2, 3, 4],
    ]) {
      await expect(after(comeAndGo, (manager) => manager.query(insert(2)))).rejects.toMatchObject(RUN_AGAIN);
      expect(await versionsOf(app, ref(Image, 2))).toEqual(versions);
    }
    await after(
      () => app.sql(insert(3)),
      (manager) => manager.query(insert(2)),
    );
    expect(await versionsOf(app, ref(Image, 2))).toEqual([1, 2, 3, 4, 5]);
  });

  it('may not read a snapshot or a time that came after its view', async () => {
    const snapshot = () => app.sql(insert(4)).then(() => mark(app));
    const moment = () => app.sql(insert(5)).then(async () => ({ at: await now(app) }));
    for (const makePoint of [snapshot, moment]) {
      const read = after<object, number>(makePoint, (manager, point) => countAt(point, manager));
      await expect(read).rejects.toMatchObject(RUN_AGAIN);
    }
  });

  it('may not compare with a time whose commits it cannot see', async () => {
    const page = await app.manager.save(Page, { title: 'first' });
    const edit = () => app.manager.update(Page, page.id, { title: 'second' }).then(() => now(app));
    const read = after(edit, (manager, at) =>
      app.history.getAtSnapshot(ref(Page, page.id), { at }, { manager }),
    );
    await expect(read).rejects.toMatchObject(RUN_AGAIN);
  });

  it('may not read a snapshot that it sees without an earlier commit', async () => {
    // With immediate constraints a transaction takes its place in commit order long before it ends.
    const earlier = await begin(app);
    await earlier.manager.query(`SET CONSTRAINTS ALL IMMEDIATE; ${insert(6)}`);
    const point = await mark(app);

    await expect(after(earlier.commit, (manager) => countAt(point, manager))).rejects.toMatchObject(
      RUN_AGAIN,
    );
    const count = await app.manager.count(Image);
    expect(await app.manager.transaction(isolation, (manager) => countAt(point, manager))).toBe(count);
  });

  it('reads an earlier point while others commit', async () => {
    const open = await begin(app);
    await open.manager.query(insert(7));
    const count = await app.manager.count(Image);
    const point = await mark(app);

    const commitTwo = () => open.commit().then(() => app.sql(insert(8)));
    expect(await after(commitTwo, (manager) => countAt(point, manager))).toBe(count);
  });
});

it('an upgrade renumbers the versions that format 1 let repeat', async () => {
  const url = await emptyDatabase();
  const dump = readFileSync(new URL('../database/dumps/format-1.sql', import.meta.url), 'utf8');
  const insert = (articleId: string) =>
    `INSERT INTO public.section (id, text, "articleId") VALUES (9, 'again', ${articleId})`;
  await asAnotherProgram(url, (client) => client.query(dump));
  await asAnotherProgram(url, async (stale) => {
    await stale.query('BEGIN ISOLATION LEVEL REPEATABLE READ; SELECT 1');
    await asAnotherProgram(url, (other) =>
      other.query(`${insert('NULL')}; DELETE FROM public.section WHERE id = 9`),
    );
    await stale.query(`${insert('1')}; COMMIT`);
  });

  const app = await boot({ url, entities: ENTITIES, typeorm: { synchronize: false } });
  expect(await versionsOf(app, ref(Section, 9))).toEqual([1, 2, 3]);
  expect(await doctor(app).check()).toEqual([]);
});
