import { ref } from 'nestjs-snapshots';
import { describe, expect, it } from 'vitest';
import { type Application, boot } from '../support/application.js';
import { prune } from '../support/maintenance.js';
import { expectRefusal, logged } from '../support/observations.js';
import { mark } from '../support/scenes.js';
import { loadPage, Page, seedPage } from '../support/site.js';

/** One connection, whose statements the tests can see. */
async function start(options = {}) {
  const setup = { options: { preparedReads: true, ...options }, typeorm: { poolSize: 1 } };
  const app = await boot(setup);
  await seedPage(app, 'First');
  return { app, point: await mark(app) };
}

const kept = (app: Application) =>
  app.sql('SELECT generic_plans + custom_plans AS runs FROM pg_prepared_statements');
const titleAt = async (app: Application, point) =>
  (await app.stages.run(point, () => app.manager.findBy(Page, { id: 1 })))[0]?.title;
async function thrice<Result>(read: () => Promise<Result>): Promise<Result[]> {
  return [await read(), await read(), await read()];
}

describe('preparedReads', () => {
  it('keeps one statement for all points', async () => {
    const { app, point } = await start();
    await app.manager.update(Page, 1, { title: 'Second' });
    const later = await mark(app);
    await app.manager.update(Page, 1, { title: 'Third' });

    const both = async () => [await titleAt(app, point), await titleAt(app, later)].join();
    expect(await thrice(both)).toEqual(Array(3).fill('First,Second'));
    const statements = await kept(app);
    expect(Math.max(...statements.map(({ runs }) => Number(runs)))).toBeGreaterThan(2);
    for (const page of await thrice(() => app.stages.run(point, () => loadPage(app, 1))))
      expect(page.blocks[0].gallery.images).toMatchObject([{ caption: 'First image' }]);
  });

  it('keeps no plan that scans the commits, once there are many', async () => {
    const { app, point } = await start();
    await app.sql('ALTER TABLE snapshots.commit SET (autovacuum_enabled = false); ANALYZE');
    const scans = async (): Promise<number> => {
      await app.sql('SELECT pg_stat_force_next_flush()');
      return (await app.sql(`SELECT pg_stat_get_numscans('snapshots.commit'::regclass)::integer AS count`))[0]
        .count;
    };
    const scansOfARead = async (): Promise<number> => {
      for (let round = 0; round < 3; round++) await thrice(() => titleAt(app, point));
      const before = await scans();
      await titleAt(app, point);
      return (await scans()) - before;
    };
    expect(await scansOfARead()).toBeGreaterThan(0);

    await app.sql(`DO $$ BEGIN
      FOR n IN 1..1000 LOOP UPDATE image SET caption = n::text; COMMIT; END LOOP; END $$`);
    expect(await scansOfARead()).toBe(0);
  });

  it('prepares nothing without the option, on live, in a transaction, or for a text that comes once', async () => {
    const plain = await start({ preparedReads: undefined });
    await thrice(() => titleAt(plain.app, plain.point));
    const { app, point } = await start();
    await thrice(() => titleAt(app, 'live'));
    await thrice(() => app.stages.run(point, () => app.manager.transaction((manager) => manager.find(Page))));
    for (const id of [1, 2, 3])
      await app.stages.run(point, () => app.sql(`SELECT FROM page WHERE id IN (${id})`));
    expect([await kept(plain.app), await kept(app)]).toEqual([[], []]);
  });

  it('keeps at most 100 statements on a connection, and prepares a dropped one again', async () => {
    const { app, point } = await start();
    const read = (n: number) => app.stages.run(point, () => app.sql(`SELECT ${n} AS n FROM page`));
    for (let n = 0; n < 120; n++) expect([await read(n), await read(n)]).toEqual([[{ n }], [{ n }]]);
    expect([await read(0), (await kept(app)).length]).toEqual([[{ n: 0 }], 100]);
  });

  it("leaves the statement's own parameters and text alone", async () => {
    const { app, point } = await start();
    const read = (parameters) => () =>
      app.stages.run(point, () => app.sql(`SELECT '$2::bigint' AS text FROM page WHERE id = $1`, parameters));
    const parameters = [1];
    expect(await thrice(read(parameters))).toEqual(Array(3).fill([{ text: '$2::bigint' }]));
    expect(parameters).toEqual([1]);
    await expect(read([])()).rejects.toThrow(/parameter/);
    await expect(read(['one'])()).rejects.toMatchObject({ code: '22P02' });
  });

  it('survives a migration that changes the type of a result and of a parameter', async () => {
    const { app, point } = await start();
    const read = (position) => () =>
      app.stages.run(point, () => app.sql('SELECT * FROM block WHERE position < $1', [position]));
    await thrice(read(1));
    const other = await boot({ url: app.url, typeorm: { synchronize: false } });
    await other.sql('ALTER TABLE block ALTER position TYPE numeric, ADD note text');
    await boot({ url: app.url, typeorm: { synchronize: false } });

    for (const rows of await thrice(read(0.5))) expect(rows).toMatchObject([{ position: '0', note: null }]);
  });

  it('refuses a point that has been pruned since', async () => {
    const { app, point } = await start();
    await thrice(() => titleAt(app, point));
    await app.manager.update(Page, 1, { title: 'Second' });
    await app.publishing.publish(ref(Page, 1));
    await prune(app, { keepLast: 1 });
    await expectRefusal(() => titleAt(app, point), 'PRUNED', 'pruned');
  });

  it('warns once and reads on when the connection loses its statements', async () => {
    const { app, point } = await start();
    const warnings = logged('warn');
    await thrice(() => titleAt(app, point));
    await app.sql('DEALLOCATE ALL');

    expect(await thrice(() => titleAt(app, point))).toEqual(['First', 'First', 'First']);
    expect(warnings).toEqual([
      expect.stringMatching(/preparedReads is switched off .*max_prepared_statements/),
    ]);
  });

  it('is true or false', () =>
    expectRefusal(
      () => boot({ options: { preparedReads: 'yes' as never } }),
      'INVALID_OPTIONS',
      'preparedReads',
    ));
});
