import { Owns, ref, Versioned } from 'nestjs-snapshots';
import { Column, Entity, ManyToOne, OneToMany, PrimaryColumn } from 'typeorm';
import { afterAll, beforeAll, expect, it } from 'vitest';
import { type Admin, startAdmin } from './support/admin.js';

@Entity()
@Versioned()
class Sheet {
  @PrimaryColumn('integer') id: number;
  @Column('text') title: string;
  @Column('jsonb', { nullable: true }) cells: unknown;
  @ManyToOne(() => Sheet, (sheet) => sheet.parts) whole: Sheet;
  @Owns() @OneToMany(() => Sheet, (sheet) => sheet.whole) parts: Sheet[];
}

let app: Admin;
beforeAll(async () => void (app = await startAdmin('Express', { entities: [Sheet] })));
afterAll(() => app.close());

const nested = (levels: number) => `${'['.repeat(levels)}1${']'.repeat(levels)}`;
const valueOf = (values, name: string) => values.find(({ property }) => property === name);

it.each([
  [1, '6,000 levels', nested(6000)],
  [2, '201 levels', nested(201)],
  [3, 'over a million objects', JSON.stringify(Array(1_000_001).fill({}))],
])('gives JSON whole, as text, and the rest of the history as usual (%i: %s)', async (id, _, json) => {
  const sheet = `type=Sheet&id=${id}`;
  await app.sql(`INSERT INTO sheet VALUES ($1, 'old', '[]')`, [id]);
  await app.publishing.publish(ref(Sheet, id));
  await app.sql(`UPDATE sheet SET title = 'new', cells = $2 WHERE id = $1`, [id, json]);
  const snapshot = await app.snapshots.createSnapshot(ref(Sheet, id));

  const { fields } = (await app.get(`record/diff?${sheet}&from=live&to=draft`)).root;
  expect(valueOf(fields, 'title')).toMatchObject({ from: 'old', to: 'new' });
  expect(valueOf(fields, 'cells')).toMatchObject({ from: [], to: json, isReplaced: true });
  const { values } = (await app.get(`record/content?${sheet}&point=snapshot:${snapshot.id}`)).root;
  expect(valueOf(values, 'cells').value).toBe(json);
  expect((await app.get(`record/revisions?${sheet}`)).items).toHaveLength(2);
  for (const path of ['record', 'record/timeline', 'record/activity', 'log'])
    await app.get(`${path}?${sheet}`);
  expect((await app.post(`record/publish?${sheet}`, {})).status).toBe(200);
});

it('gives the deepest JSON that it compares, at the foot of the deepest graph', async () => {
  await app.sql(
    `INSERT INTO sheet SELECT n, 'part', CASE n WHEN 1999 THEN $1::jsonb END, nullif(n - 1, 999)
     FROM generate_series(1000, 1999) n`,
    [nested(200)],
  );
  const response = await fetch(`${app.address}/api/record/content?type=Sheet&id=1000`);
  expect(await response.text()).toContain(`"value":${nested(200)}`);
});

it('cuts a huge title in every list, and keeps the value whole', async () => {
  const title = 'x'.repeat(300_000);
  await app.sql(`INSERT INTO sheet VALUES (4, $1)`, [title]);
  const { id } = await app.snapshots.createSnapshot(ref(Sheet, 4));

  const titles = [
    (await app.history.items(id)).items[0].title,
    (await app.history.log({ record: ref(Sheet, 4) })).items[0].subject.title,
    (await app.get('content/Sheet?search=xxx')).items[0].title,
  ];
  expect(titles.map(({ length }) => length)).toEqual([100_000, 100_000, 100_000]);
  expect((await app.history.revisions(ref(Sheet, 4))).items[0].data.title).toBe(title);
});
