import { Owns, ref, Versioned } from 'nestjs-snapshots';
import pg from 'pg';
import { Column, Entity, ManyToOne, OneToMany, PrimaryColumn } from 'typeorm';
import { expect, it, onTestFinished } from 'vitest';
import { bootAdmin } from '../admin/support/admin.js';
import { feedOf, readAll } from '../feed/support/feed.js';
import { boot } from '../support/application.js';
import { doctor, erase, prune, schedules } from '../support/maintenance.js';

@Entity()
@Versioned({ title: 'name' })
class Order {
  @PrimaryColumn('bigint') id: unknown;
  @Column('text') name: string;
  @Column('bigint') cents: unknown;
  @Column('numeric') rate: unknown;
  @Column('jsonb') extras: unknown;
  @Column('text', { array: true }) tags: unknown;
  @Column('boolean') isPaid: unknown;
  @Column('timestamptz') placedAt: unknown;
  @Owns() @OneToMany(() => Line, (line) => line.order) lines: Line[];
}

@Entity()
@Versioned()
class Line {
  @PrimaryColumn('text') id: string;
  @ManyToOne(() => Order, (order) => order.lines) order: unknown;
}

type Parsers = Record<number, (text: string) => unknown>;
const asText = (...oids: number[]): Parsers => Object.fromEntries(oids.map((oid) => [oid, String]));
const CHANGED: Parsers = {
  20: BigInt,
  1016: (text) => text.slice(1, -1).split(',').filter(Boolean).map(BigInt),
  1700: parseFloat,
  ...asText(16, 21, 23, 26, 114, 3802, 1082, 1114, 1184, 1000, 1007, 1009, 3807),
};

function restoreAfterTest(oids: number[]): void {
  for (const oid of oids) {
    const original = pg.types.getTypeParser(oid);
    onTestFinished(() => pg.types.setTypeParser(oid, original));
  }
}

/** Each changes the parsers, and returns the options of the data source. */
const WAYS: Record<string, () => object> = {
  setTypeParser() {
    restoreAfterTest(Object.keys(CHANGED).map(Number));
    for (const [oid, parse] of Object.entries(CHANGED)) pg.types.setTypeParser(Number(oid), parse);
    return {};
  },
  'extra.types': () => ({
    extra: { types: { getTypeParser: (oid: number) => CHANGED[oid] ?? pg.types.getTypeParser(oid) } },
  }),
  parseInt8() {
    restoreAfterTest([20, 1016]);
    return { parseInt8: true };
  },
};

it.each(Object.keys(WAYS))('works, and hydrates the past as the application does, under %s', async (way) => {
  const entities = [Order, Line];
  const first = await boot({ entities });
  await first.sql(
    `INSERT INTO "order" VALUES (7, 'first', 1200, 1.5, '{"a": [1]}', '{x,"y z"}', true, now())`,
  );
  await first.sql(`INSERT INTO line VALUES ('a "b", \\c', 7)`);
  await first.sql('DROP SCHEMA snapshots, snapshots_live, snapshots_past CASCADE');
  await first.close();
  const app = await bootAdmin('Express', {
    url: first.url,
    entities,
    options: { scheduling: { pollSeconds: 0.5 } },
    typeorm: { ...WAYS[way](), synchronize: false },
  });
  const order = ref(Order, 7);
  const read = () => app.manager.findOneBy(Order, { name: 'first' });
  const original = await read();
  expect(typeof original.cents).toMatch(/bigint|number/);

  await app.sql(`INSERT INTO line VALUES ('second', 7)`);
  const { snapshot } = await app.publishing.publish(original);
  const release = await app.releases.create({ number: '1.0.0', metadata: { by: 'us' }, copy: true });
  expect(release).toMatchObject({ id: expect.any(String), copied: true, metadata: { by: 'us' } });
  expect(Math.abs(release.createdAt.getTime() - Date.now())).toBeLessThan(60_000);
  await app.sql(`UPDATE "order" SET name = 'second', cents = 1300`);

  const past = { snapshot: snapshot.id };
  for (const point of ['live', past, { release: '1.0.0' }] as const)
    expect(await app.stages.run(point, read)).toEqual(original);
  expect(await app.history.getAtSnapshot(order, past)).toMatchObject(original);
  const { items: revisions } = await app.history.revisions(order);
  expect(revisions[1]).toMatchObject({ version: 1, isLive: true, data: original });
  const { fields } = await app.history.diff(order, 'live', 'draft');
  expect(fields.find(({ property }) => property === 'cents').from).toBe(original.cents);
  expect(await app.publishing.status(order)).toMatchObject({ state: 'modified', isLive: true });

  const batch = await app.batches.create({ name: 'Spring' });
  await app.batches.add(batch.id, order);
  expect(await app.stages.run({ batch: batch.id }, read)).toBeNull();
  for (const path of ['content/Line', 'pending', 'log', 'releases', `batches/${batch.id}`])
    await app.get(path);
  expect((await app.get('content/Line')).items.map(({ id }) => id)).toContain('a "b", \\c');
  await app.get('record/diff?type=Order&id=7&from=live&to=draft');

  const at = new Date(Date.now() + 200);
  expect(await schedules(app).publish(order, { at })).toMatchObject({ runAt: at });
  const liveName = async () => (await app.stages.run('live', () => app.manager.find(Order)))[0].name;
  await expect.poll(liveName, { timeout: 25_000 }).toBe('second');
  expect((await readAll(app)).at(-1).records).toMatchObject([{ type: 'Order', action: 'PUBLISHED' }]);
  expect(await feedOf(app).head()).toEqual(expect.any(String));

  await app.history.rollback(order, past);
  expect(await read()).toEqual(original);
  await app.sql(`DELETE FROM line WHERE id = 'second'`);
  await app.publishing.publish(order);
  await erase(app).record(ref(Line, 'second'));
  await prune(app, { keepLast: 1 });
  expect(await doctor(app).check()).toEqual([]);
});

it('reads its own times in any time zone', async () => {
  const typeorm = { extra: { options: '-c timezone=America/St_Johns' } };
  const app = await boot({ entities: [Order, Line], typeorm });
  const { id: batch } = await app.batches.create({ name: 'Spring' });
  await app.sql(`UPDATE snapshots.batch SET created_at = '0099-01-02 03:04:05.06789Z'`);
  expect((await app.batches.get(batch)).createdAt).toEqual(new Date('0099-01-02T03:04:05.067Z'));
});
