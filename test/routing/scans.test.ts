import { ref, Versioned } from 'nestjs-snapshots';
import { Column, Entity, Index, PrimaryGeneratedColumn, UpdateDateColumn } from 'typeorm';
import { describe, expect, it } from 'vitest';
import { notes } from '../migration/migrator.js';
import { type Application, boot, moduleDatabase, statementsOf } from '../support/application.js';
import { doctor, prune } from '../support/maintenance.js';
import { asAnotherProgram, expectRefusal } from '../support/observations.js';
import { begin, mark } from '../support/scenes.js';
import { rowsRead } from '../support/work.js';

const ROWS = 2500;

@Entity()
@Versioned({ exclude: ['secret'], unstaged: ['views'] })
class Item {
  @PrimaryGeneratedColumn() id: number;
  @Column('varchar', { length: 20 }) name: string;
  @Index() @Column('integer') shelf: number;
  @Column('enum', { enum: ['new', 'used'], default: 'new' }) state: string;
  @Column('text', { default: 'hidden' }) secret: string;
  @Column('integer', { default: 0 }) views: number;
  @UpdateDateColumn({ type: 'timestamptz' }) updatedAt: Date;
}

const ALL = `SELECT id, name, shelf, state, views, "updatedAt" FROM item WHERE name <> '' ORDER BY id`;
const EDITS = `
  UPDATE item SET name = 'edited', state = 'used' WHERE id <= 10;
  UPDATE item SET "updatedAt" = now(), views = 5 WHERE id BETWEEN 5 AND 30;
  DELETE FROM item WHERE id IN (9, 40);
  INSERT INTO item (name, shelf) VALUES ('later', 1)`;

async function stocked(): Promise<Application> {
  const app = await boot({ entities: [Item] });
  await app.sql(`INSERT INTO item (name, shelf) SELECT 'item ' || n, n / 10 FROM generate_series(1, ${ROWS}) n;
    ANALYZE`);
  return app;
}

const isScan = async (app: Application, point, read: () => Promise<unknown>) =>
  (await statementsOf(app, () => app.stages.run(point, read))).some((sql) => sql.includes('_scan_'));
const allAt = (app: Application, point) => app.stages.run(point, () => app.sql(ALL));

describe('a read of most of a large table in the recent past', () => {
  it('gives the rows of that point, and takes only the changed ones from the log', async () => {
    const app = await stocked();
    const [then, point] = [await app.sql(ALL), await mark(app)];
    await app.sql(EDITS);

    expect(await isScan(app, point, () => app.sql(ALL))).toBe(true);
    expect(await allAt(app, point)).toEqual(then);
    expect(await app.stages.run(point, () => app.manager.findBy(Item, { name: 'item 9' }))).toMatchObject([
      { id: 9, state: 'new', secret: null, views: 0 },
    ]);
    const count = (manager) =>
      app.stages.run(point, async () => expect(await manager.countBy(Item, { state: 'new' })).toBe(ROWS));
    expect(await rowsRead(app, count)).toBeLessThan(ROWS / 2);
  });

  it('gives the rows of a release of live', async () => {
    const app = await stocked();
    await app.releases.create({ number: '0.1.0', from: 'draft' });
    await app.releases.restore('0.1.0', { to: 'live' });
    await app.releases.create({ number: '1.0.0', from: 'live' });
    const then = await allAt(app, 'live');
    await app.sql(EDITS);
    await app.publishing.publish([1, 2, 9, ROWS + 1].map((id) => ref(Item, id)));

    expect(await isScan(app, { release: '1.0.0' }, () => app.sql(ALL))).toBe(true);
    expect(await allAt(app, { release: '1.0.0' })).toEqual(then);
  });

  it("leaves out a write that was open at the point, and the reader's own", async () => {
    const app = await stocked();
    const then = await app.sql(ALL);
    const [late, own] = [await begin(app), await begin(app)];
    await late.manager.update(Item, 1, { name: 'late' });
    await own.manager.update(Item, 2, { name: 'own' });
    const point = await mark(app);
    await late.commit();

    expect(await allAt(app, point)).toEqual(then);
    expect(await app.stages.run(point, () => own.manager.query(ALL))).toEqual(then);
  });

  it.each([
    `ALTER TABLE item DISABLE TRIGGER USER; UPDATE item SET name = 'unseen'; ALTER TABLE item ENABLE TRIGGER USER`,
    'ALTER TABLE item ALTER name TYPE text USING upper(name)',
    'ALTER TABLE item DROP secret',
    `ALTER TYPE item_state_enum RENAME VALUE 'new' TO 'mint'`,
    `ALTER TYPE item_state_enum RENAME VALUE 'new' TO 'spare'; ALTER TYPE item_state_enum RENAME VALUE 'used' TO 'new';
     ALTER TYPE item_state_enum RENAME VALUE 'spare' TO 'used'`,
  ])('is not changed by: %s', async (change) => {
    const app = await stocked();
    const point = await mark(app);
    const names = () => app.stages.run(point, () => app.sql('SELECT name, state FROM item ORDER BY id'));
    const then = await names();
    await asAnotherProgram(app.url, (client) => client.query(change));
    expect(await names()).toEqual(then);
  });

  it('looks an ignored column up only for the rows of a sorted page', async () => {
    const app = await stocked();
    const point = await mark(app);
    const first = (manager) =>
      app.stages.run(point, () => manager.find(Item, { order: { name: 'DESC' }, take: 5 }));
    expect(await first(app.manager)).toMatchObject([999, 998, 997, 996, 995].map((id) => ({ id })));
    expect(await rowsRead(app, first)).toBeLessThan(ROWS / 2);
  });

  it('is not changed by a write to a partition while it was detached, which the next boot records', async () => {
    const url = await moduleDatabase();
    await asAnotherProgram(url, (client) =>
      client.query(`CREATE TABLE note (id integer PRIMARY KEY, title text) PARTITION BY RANGE (id);
        CREATE TABLE part PARTITION OF note DEFAULT;
        INSERT INTO note SELECT n, 'then' FROM generate_series(1, ${ROWS}) n; ANALYZE`),
    );
    const setup = {
      ...notes({ title: { type: 'text' } }),
      url,
      typeorm: { synchronize: false },
    };
    const app = await boot(setup);
    const point = await mark(app);
    const titles = () => app.sql('SELECT DISTINCT title FROM note');
    expect(await isScan(app, point, titles)).toBe(true);

    await app.sql(`ALTER TABLE note DETACH PARTITION part; UPDATE part SET title = 'unseen' WHERE id = 1;
      ALTER TABLE note ATTACH PARTITION part DEFAULT`);
    expect(await app.stages.run(point, titles)).toEqual([{ title: 'then' }]);
    expect(await doctor(await boot(setup)).check()).toEqual([]);
    expect(await app.stages.run(point, titles)).toEqual([{ title: 'then' }]);
  });

  it('is refused once the point is pruned', async () => {
    const app = await stocked();
    await app.manager.update(Item, 1, { name: 'first' });
    const point = await mark(app);
    await allAt(app, point);
    await app.manager.update(Item, 1, { name: 'second' });
    await prune(app, { keepLast: 1, includePending: true });
    await expectRefusal(() => allAt(app, point), 'PRUNED', 'pruned');
  });

  it('goes by the log for an index, for the first rows, and after many changes', async () => {
    const app = await stocked();
    const point = await mark(app);
    const items = app.manager.getRepository(Item);
    for (const read of [
      () => items.findBy({ id: 1 }),
      () => items.countBy({ shelf: 1 }),
      () => items.find({ order: { updatedAt: 'DESC' }, take: 5 }),
      () => items.find(),
      () => items.find({ order: { id: 'ASC' }, take: 5 }),
    ])
      expect(await isScan(app, point, read), String(read)).toBe(false);

    expect(await isScan(app, point, () => items.count())).toBe(true);
    await app.sql(`UPDATE item SET name = 'edited'`);
    expect(await isScan(app, point, () => items.count())).toBe(false);
  });
});
