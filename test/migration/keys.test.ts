import { Owns, ref, Versioned } from 'nestjs-snapshots';
import { ChildEntity, Column, Entity, PrimaryGeneratedColumn, TableInheritance } from 'typeorm';
import { expect, it } from 'vitest';
import { boot } from '../support/application.js';
import { Gallery, Image, loadPage, Page, seedPage, SITE } from '../support/site.js';
import { migrator, notes, reboot, revisionCount, valuesAt, VERIFY } from './migrator.js';

const text = { type: 'text' };

it('takes foreign keys, links, publications and snapshots along with a changed key', async () => {
  const app = await boot();
  for (const title of ['One', 'Two']) await app.publishing.publish((await seedPage(app, title)).page);
  await app.releases.create({ number: '1.0.0', copy: true });
  await app.manager.update(Image, 1, { caption: 'Edited' });
  const saved = await app.snapshots.createSnapshot(ref(Image, 1));
  const revisions = await revisionCount(app);
  const migration = await migrator(app.url, (m) =>
    m
      .transform('image', { id: '-id' }, { id: '-id' })
      .transform('image', { id: '3 + id' }, { id: 'id - 3' })
      .transform('page', { id: 'id * 10' }, { id: 'id / 10' })
      .changeType(
        'gallery',
        'id',
        { type: 'smallint', using: 'id + 1' },
        { type: 'integer', using: 'id - 1' },
      ),
  );

  await migration.up();
  const next = await reboot(app, { entities: SITE, options: VERIFY });
  for (const point of ['live', { release: '1.0.0' }] as const) {
    expect(await next.stages.run(point, () => loadPage(next, 10))).toMatchObject({
      title: 'One',
      blocks: [{ gallery: { id: 2, images: [{ id: 2, caption: 'One image' }] } }],
    });
  }
  expect((await next.publishing.statuses([ref(Page, 10), ref(Page, 20)])).map((s) => s.state)).toEqual([
    'modified',
    'published',
  ]);
  expect((await next.history.snapshots(ref(Page, 10))).items[0]).toMatchObject({
    id: saved.id,
    origin: { type: 'Image', id: 2, title: 'Edited' },
  });

  await migration.down();
  expect(await app.history.getAtSnapshot(ref(Gallery, 1), { snapshot: saved.id })).toMatchObject({
    images: [{ id: 1, caption: 'Edited' }],
  });
  expect(await revisionCount(app)).toBe(revisions);
});

it('changes an integer key to a uuid that foreign keys refer to', async () => {
  const app = await boot();
  await app.publishing.publish((await seedPage(app)).page);
  const toUuid = { type: 'uuid', using: "lpad(to_hex(id), 32, '0')::uuid", default: 'gen_random_uuid()' };
  await (await migrator(app.url, (m) => m.changeType('page', 'id', toUuid))).up();

  const id = '00000000-0000-0000-0000-000000000001';
  const live = await app.stages.run('live', () => loadPage(app, id as never));
  expect(live).toMatchObject({ id, blocks: [{ pageId: id }] });
  await expect(app.sql('UPDATE block SET "pageId" = gen_random_uuid()')).rejects.toThrow('foreign key');
});

it('moves the history to another primary key, and back', async () => {
  const app = await boot(notes({ body: text }));
  await app.manager.insert('Note', { body: 'a' });
  await app.publishing.publish(ref('Note', 1));
  await app.manager.update('Note', 1, { body: 'b' });
  const [{ conname }] = await app.sql(
    `SELECT conname FROM pg_constraint WHERE conrelid = 'note'::regclass AND contype = 'p'`,
  );
  const swapKey = (from: string, to: string, column: string) =>
    `ALTER TABLE note DROP CONSTRAINT "${from}", ADD CONSTRAINT "${to}" PRIMARY KEY (${column})`;
  const migration = await migrator(app.url, (m) =>
    m
      .addColumn('note', 'uid', { type: 'uuid', default: 'gen_random_uuid()' })
      .sql(swapKey(conname, 'by_uid', 'uid'), swapKey('by_uid', conname, 'id'))
      .dropColumn('note', 'id', { type: 'integer' })
      .renameColumn('note', 'uid', 'id'),
  );

  await migration.up();
  const next = await reboot(app, notes({ id: { type: 'uuid', primary: true }, body: text }, VERIFY));
  const [id] = await valuesAt(next, 'live', 'id');
  expect((await next.history.revisions(ref('Note', id as string))).items.map((r) => r.data.body)).toEqual([
    'b',
    'a',
  ]);

  await migration.down();
  const back = await reboot(app, notes({ body: text }, VERIFY));
  expect((await back.history.diff(ref('Note', 1), 'live', 'draft')).fields).toEqual([
    { property: 'body', from: 'a', to: 'b' },
  ]);
});

it.each([
  ['merges a record with a deleted one', (m) => m.transform('note', { id: '1' }), 'one key of its own'],
  ['is random', (m) => m.transform('note', { id: '9 + random() * 2e9' }), 'same result every time'],
  ['goes with no other in its place', (m) => m.dropColumn('note', 'id'), 'another primary key first'],
])('refuses a key that %s', async (_, change, message) => {
  const app = await boot(notes({ body: text }));
  await app.sql(`INSERT INTO note (body) VALUES ('a'), ('b'); DELETE FROM note WHERE id = 1`);
  await expect((await migrator(app.url, change)).up()).rejects.toThrow(message);
  expect(await valuesAt(app, 'draft', 'id')).toEqual([2]);
});

it('renames a subclass and a polymorphic owner in the columns that name them', async () => {
  const model = (subclass: string, owner: string) => {
    const named = (name: string) => (target: object) =>
      void Object.defineProperty(target, 'name', { value: name });
    @Entity('part')
    @TableInheritance({ column: { type: 'text', name: 'kind' } })
    @Versioned()
    class Part {
      @PrimaryGeneratedColumn() id: number;
      @Column('text') ownerType: string;
      @Column('integer') ownerId: number;
    }
    @ChildEntity()
    @named(subclass)
    class Special extends Part {}
    @Entity('holder')
    @Versioned()
    @named(owner)
    class Holder {
      @PrimaryGeneratedColumn() id: number;
      @Column('text') name: string;
      @Owns({ target: () => Part, typeColumn: 'ownerType', idColumn: 'ownerId' }) parts: Part[];
    }
    return { entities: [Part, Special, Holder], Part, Special, Holder };
  };
  const old = model('Quote', 'Post');
  const app = await boot(old);
  await app.manager.save(old.Holder, { name: 'a' });
  await app.manager.save(app.manager.create(old.Special, { ownerType: 'Post', ownerId: 1 }));
  const { snapshot } = await app.publishing.publish(ref(old.Holder, 1));
  await (
    await migrator(app.url, (m) => m.renameEntity('Quote', 'Citation').renameEntity('Post', 'Story'))
  ).up();

  const renamed = model('Citation', 'Story');
  const next = await reboot(app, { ...renamed, options: VERIFY });
  const [part] = await next.stages.run({ snapshot: snapshot.id }, () => next.manager.find(renamed.Part));
  expect(part).toBeInstanceOf(renamed.Special);
  expect(part.ownerType).toBe('Story');
  expect((await next.history.snapshot(snapshot.id)).items.map(({ type }) => type).sort()).toEqual([
    'Citation',
    'Story',
  ]);
  expect((await next.publishing.status(ref(renamed.Holder, 1))).state).toBe('published');
  await next.manager.delete(renamed.Part, 1);
  expect((await next.publishing.status(ref(renamed.Holder, 1))).state).toBe('modified');
});
