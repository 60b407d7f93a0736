import { Owns, ref, Versioned } from 'nestjs-snapshots';
import { Column, Entity, ManyToOne, OneToMany, PrimaryColumn } from 'typeorm';
import { afterAll, beforeAll, describe, expect, it } from 'vitest';
import { type Application, boot, startApplication, statementsOf } from '../support/application.js';
import { countRows, expectRefusal } from '../support/observations.js';

@Entity()
@Versioned()
class Folder {
  @PrimaryColumn('integer') id: number;
  @Column('integer', { nullable: true }) parentId: number | null;
  @ManyToOne(() => Folder, 'children') parent: object;
  @Owns() @OneToMany(() => Folder, 'parent') children: object[];
}

/** Inserts the ids from `first` on, each below the one before it or all below the first. */
async function insert(app: Application, first: number, count: number, shape: 'deep' | 'wide') {
  await app.sql(
    `INSERT INTO folder SELECT n, CASE WHEN n > $1 THEN ${shape === 'deep' ? 'n - 1' : '$1'} END
     FROM generate_series($1::integer, $2) n`,
    [first, first + count - 1],
  );
  return { top: ref(Folder, first), bottom: ref(Folder, first + count - 1) };
}

describe('with the default limits', () => {
  let app: Application;
  beforeAll(async () => void (app = await startApplication({ entities: [Folder] })));
  afterAll(() => app.close());

  const save = (record) => app.dispatcher.trigger('formSubmitted.save', { record });

  it('takes one statement for a snapshot and two for its graph, whatever the records and levels', async () => {
    const graphs = [
      await insert(app, 1, 2, 'deep'),
      await insert(app, 1000, 1000, 'deep'),
      await insert(app, 3000, 2000, 'wide'),
    ];
    const counts = [];
    for (const { top } of graphs) {
      let snapshot;
      counts.push([
        (await statementsOf(app, async () => ([snapshot] = await save(top)))).length,
        (await statementsOf(app, () => app.history.snapshots(top))).length,
        (await statementsOf(app, () => app.history.getAtSnapshot(top, 'draft'))).length,
        snapshot.items.length,
      ]);
    }
    expect(counts).toEqual([2, 1000, 2000].map((items) => [1, 1, 2, items]));
  });

  it('holds all 999 owners of a record, and refuses a graph of a level more', async () => {
    const { top, bottom } = await insert(app, 10_000, 1000, 'deep');
    expect((await save(bottom))[0].items).toHaveLength(1000);

    await app.sql('INSERT INTO folder VALUES (11000, 10999)');
    await expectRefusal(() => save(top), 'LIMIT_EXCEEDED', 'more than 1000 levels');
  });

  it('holds each record of a cycle once', async () => {
    await app.sql('INSERT INTO folder VALUES (20001, 20003), (20002, 20001), (20003, 20002), (20004, 20004)');
    expect((await save(ref(Folder, 20_002)))[0].items.map(({ id }) => id)).toEqual([20_001, 20_002, 20_003]);
    expect((await save(ref(Folder, 20_004)))[0].items).toHaveLength(1);
  });

  it('takes a message of 10,000 characters, and no more', async () => {
    const message = '😀'.repeat(10_000);
    expect((await app.snapshots.createSnapshotFromEvent(message)).message).toBe(message);
    await expectRefusal(
      () => app.snapshots.createSnapshotFromEvent(`${message}!`),
      'LIMIT_EXCEEDED',
      'has 10001 characters',
    );
  });
});

it('keeps to configured limits, and writes nothing beyond them', async () => {
  const limits = { graphRecords: 5, graphLevels: 3, pageSize: 2, messageLength: 4 };
  const app = await boot({ entities: [Folder], options: { limits } });
  const create = async (first, count, shape) =>
    app.snapshots.createSnapshot((await insert(app, first, count, shape)).top);

  await expectRefusal(
    () => create(10, 6, 'wide'),
    'LIMIT_EXCEEDED',
    /Folder 10 has more than 5 records.*limits.graphRecords/,
  );
  await expectRefusal(() => create(20, 4, 'deep'), 'LIMIT_EXCEEDED', 'limits.graphLevels');
  await expectRefusal(
    () => app.snapshots.createSnapshotFromEvent('Saved'),
    'LIMIT_EXCEEDED',
    'limits.messageLength',
  );
  await expectRefusal(
    () => app.history.revisions(ref(Folder, 10), { limit: 3 }),
    'LIMIT_EXCEEDED',
    'limits.pageSize',
  );
  expect(await countRows(app, 'snapshots.snapshot')).toBe(0);

  expect((await create(30, 3, 'deep')).itemCount).toBe(3);
  const { id, itemCount } = await create(40, 5, 'wide');
  const ids = [];
  for (let cursor; cursor !== null;) {
    const page = await app.history.items(id, { cursor });
    ids.push(page.items.map((item) => item.id));
    cursor = page.next;
  }
  expect([itemCount, ids]).toEqual([5, [[40, 41], [42, 43], [44]]]);
});
