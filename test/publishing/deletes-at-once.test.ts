import { ChangeFeed, Owns, ref, Versioned } from 'nestjs-snapshots';
import {
  Column,
  Entity,
  JoinTable,
  ManyToMany,
  ManyToOne,
  OneToMany,
  PrimaryGeneratedColumn,
  type Relation,
} from 'typeorm';
import { describe, expect, it } from 'vitest';
import { type Application, boot, type Setup } from '../support/application.js';
import { doctor, prune } from '../support/maintenance.js';
import { expectRefusal, revisionsOf } from '../support/observations.js';
import { begin, EDITOR_A, mark, statesOf, untilWaiting } from '../support/scenes.js';

@Entity()
class Account {
  @PrimaryGeneratedColumn() id: number;
}

@Entity()
class Photo {
  @PrimaryGeneratedColumn() id: number;
}

@Entity()
@Versioned()
class Story {
  @PrimaryGeneratedColumn() id: number;
  @Column('text', { default: 'public' }) title: string;
  @Column('integer', { nullable: true }) accountId: number | null;
  @Column('integer', { nullable: true }) photoId: number | null;
  @Column('integer', { default: 3 }) iconId: number;
  @ManyToOne(() => Account, { onDelete: 'CASCADE' }) account: Relation<Account>;
  @ManyToOne(() => Photo, { onDelete: 'SET NULL' }) photo: Relation<Photo>;
  @ManyToOne(() => Photo, { onDelete: 'SET DEFAULT' as never }) icon: Relation<Photo>;
  @ManyToMany(() => Photo) @JoinTable({ name: 'story_photo' }) extras: Photo[];
  @Owns() @OneToMany(() => Part, (part) => part.story) parts: Relation<Part>[];
}

@Entity()
@Versioned()
class Part {
  @PrimaryGeneratedColumn() id: number;
  @ManyToOne(() => Story, (story) => story.parts, { onDelete: 'CASCADE' }) story: Relation<Story>;
}

@Entity()
@Versioned()
class Bookmark {
  @PrimaryGeneratedColumn() id: number;
  @ManyToOne(() => Part, { onDelete: 'SET NULL' }) part: Relation<Part>;
}

const entities = [Account, Photo, Story, Part, Bookmark];
const STORY = ref(Story, 1);
const UNSTAGED_DELETES = { content: [{ entity: Photo, stageDeletes: false }] };

async function open(options: Setup['options'] = UNSTAGED_DELETES): Promise<Application> {
  const app = await boot({ entities, options });
  await app.stages.writeLive(async () => {
    await app.manager.save(Account, [{}, {}, {}]);
    await app.manager.save(Photo, [{}, {}, {}]);
    for (const id of [1, 2]) {
      await app.manager.save(Story, { accountId: id, photoId: id, iconId: id, extras: [{ id }] });
      await app.manager.save(Part, { story: { id } });
      await app.manager.save(Bookmark, { part: { id } });
    }
  });
  return app;
}

const rows = (app: Application, table: string, point: unknown = 'live') =>
  app.stages.run(point as never, () => app.sql(`SELECT * FROM ${table} ORDER BY 1`));
const ids = async (app: Application, table: string) => (await rows(app, table)).map(({ id }) => id);

describe.each<[string, Setup['options']]>([
  ['stageDeletes: false', UNSTAGED_DELETES],
  ['staged: false', { content: [{ entity: Photo, staged: false }] }],
  ['no history', {}],
])('the foreign keys act on live when a photo with %s is deleted', (_, options) => {
  it('sets null, sets the default and removes links, and the story stays published', async () => {
    const app = await open(options);
    await app.manager.delete(Photo, 1);

    expect(await rows(app, 'story')).toMatchObject([
      { photoId: null, iconId: 3 },
      { photoId: 2, iconId: 2 },
    ]);
    expect(await rows(app, 'story_photo')).toEqual([{ storyId: 2, photoId: 2 }]);
    expect(await statesOf(app, STORY)).toEqual(['published']);
    expect(await doctor(app).check()).toEqual([]);
  });

  it('keeps a rewrite pending and off live', async () => {
    const app = await open(options);
    await app.manager.update(Story, 1, { title: 'DRAFT' });
    await app.manager.delete(Photo, 1);

    expect((await rows(app, 'story'))[0]).toMatchObject({ title: 'public', photoId: null });
    expect(await statesOf(app, STORY)).toEqual(['modified']);
    await app.publishing.revertToLive(STORY);
    expect((await rows(app, 'story', 'draft'))[0]).toMatchObject({ title: 'public', photoId: null });
    expect(await statesOf(app, STORY)).toEqual(['published']);
  });

  it('is not taken back by any earlier state that names the photo, unless that is forced', async () => {
    const app = await open(options);
    const from = await mark(app);
    const fresh = await app.manager.save(Story, { photoId: 1 });
    await app.manager.createQueryBuilder().relation(Story, 'extras').of(2).add(1);
    const batches = [];
    for (const record of [fresh, ref(Story, 2)]) {
      batches.push((await app.batches.create({ name: 'Launch' })).id);
      await app.batches.add(batches.at(-1), record);
    }
    await app.manager.delete(Photo, 1);

    for (const id of batches) await expectRefusal(() => app.batches.publish(id), 'CONFLICT', 'deleted');
    await expectRefusal(() => app.publishing.publish(STORY, { from }), 'CONFLICT', 'Story 1');
    await app.batches.publish(batches[0], { force: true });
    expect(await ids(app, 'story')).toEqual([1, 2, 3]);
  });

  it('goes by what live refers to, and not the draft', async () => {
    const app = await open(options);
    await app.manager.update(Story, 1, { photoId: 2 });
    await app.manager.update(Story, 2, { photoId: 1 });
    await app.manager.delete(Photo, 1);

    expect(await rows(app, 'story')).toMatchObject([{ photoId: null }, { photoId: 2 }]);
    expect(await rows(app, 'story', 'draft')).toMatchObject([{ photoId: 2 }, { photoId: null }]);
    expect(await doctor(app).check()).toEqual([]);
  });
});

describe('the state that only live has', () => {
  async function withRewrite() {
    const app = await open();
    await app.manager.update(Story, 1, { title: 'DRAFT', photoId: 2, iconId: 2 });
    await app.authors.run(EDITOR_A, () => app.manager.delete(Photo, 1));
    return app;
  }

  it('is in no list of revisions and at no point of the draft, and pending activity is as it was', async () => {
    const app = await withRewrite();
    expect(await revisionsOf(app, STORY, 'title')).toEqual(['CREATED public', 'MODIFIED DRAFT']);
    expect((await rows(app, 'story', await mark(app)))[0]).toMatchObject({ title: 'DRAFT', photoId: 2 });
    expect((await app.publishing.getActivityFeed(STORY)).map(({ action }) => action)).toEqual(['MODIFIED']);
    const { items } = await app.history.log({ record: STORY });
    expect(items.filter(({ action }) => action === 'MODIFIED')).toHaveLength(1);
    expect(items.find(({ action }) => action === 'PUBLISHED').author).toEqual(EDITOR_A);
  });

  it('is in the feed, and in a release through pruning and a rebuild', async () => {
    const app = await withRewrite();
    const { items } = await app.nest.get(ChangeFeed).read();
    expect(items.at(-1).author).toEqual(EDITOR_A);
    expect(JSON.stringify(items.at(-1))).toContain('Story');

    await app.releases.create({ number: '1.0.0' });
    await app.publishing.publish(STORY);
    await prune(app, { keepLast: 1, includePending: true });
    await app.sql('UPDATE snapshots.content_table SET built_from = NULL');
    await doctor(app).repair();
    const found = await app.stages.run({ release: '1.0.0' }, () => app.manager.findBy(Story, { iconId: 3 }));
    expect(found).toMatchObject([{ id: 1, title: 'public', photoId: null }]);

    await app.releases.restore('1.0.0', { to: 'live' });
    expect((await rows(app, 'story'))[0]).toMatchObject({ title: 'public', photoId: null });
    expect(await doctor(app).check()).toEqual([]);
  });

  it('is pruned once nothing shows it', async () => {
    const app = await withRewrite();
    await app.publishing.publish(STORY);
    await app.manager.update(Story, 1, { title: 'later' });
    await app.publishing.publish(STORY);
    await prune(app, { keepLast: 1 });
    expect(await app.sql('SELECT FROM snapshots.revision WHERE tick < 0')).toEqual([]);
    expect(await doctor(app).check()).toEqual([]);
  });

  it('follows a migration', async () => {
    const app = await open();
    await app.manager.delete(Photo, 1);
    await app.sql(`ALTER TABLE story ALTER title TYPE varchar(20) USING upper(title), ADD shout text`);
    await app.sql(`UPDATE story SET shout = title || '!'`);
    const next = await boot({
      entities,
      options: UNSTAGED_DELETES,
      url: app.url,
      typeorm: { synchronize: false },
    });
    expect((await rows(next, 'story'))[0]).toMatchObject({
      title: 'PUBLIC',
      shout: 'PUBLIC!',
      photoId: null,
    });
    expect(await doctor(next).check()).toEqual([]);
  });

  it('is not taken back by a batch that was filled before', async () => {
    const app = await open();
    await app.manager.update(Story, 1, { title: 'DRAFT' });
    const { id } = await app.batches.create({ name: 'Launch' });
    await app.batches.add(id, STORY);
    await app.sql('DELETE FROM story_photo; UPDATE story SET "iconId" = 3');
    await app.manager.delete(Photo, 1);
    await app.batches.publish(id);
    expect((await rows(app, 'story'))[0]).toMatchObject({ title: 'DRAFT', photoId: null });
  });
});

describe('deleting an unversioned account', () => {
  it('keeps an earlier state that requires it off live, even with force', async () => {
    const app = await open();
    await app.sql('ALTER TABLE story ALTER "accountId" SET NOT NULL');
    const from = await mark(app);
    await app.manager.delete(Account, 1);

    await expectRefusal(
      () => app.publishing.publish(STORY, { from, force: true }),
      'PUBLISH_BLOCKED',
      'Story 1',
    );
    expect(await ids(app, 'story')).toEqual([2]);
  });

  it('takes its stories off live, and all that follows from that', async () => {
    const app = await open();
    await app.manager.delete(Account, 1);

    expect([await ids(app, 'story'), await ids(app, 'part')]).toEqual([[2], [2]]);
    expect(await rows(app, 'bookmark')).toMatchObject([{ partId: null }, { partId: 2 }]);
    expect(await statesOf(app, ref(Bookmark, 1))).toEqual(['published']);
    expect(await doctor(app).check()).toEqual([]);
  });

  it('unpublishes a story that only the draft has moved, and keeps what refers to it', async () => {
    const app = await open();
    await app.manager.update(Story, 1, { accountId: 2 });
    await app.manager.delete(Account, 1);

    expect(await ids(app, 'story')).toEqual([2]);
    expect(await statesOf(app, STORY, ref(Bookmark, 1))).toEqual(['draft', 'published']);
  });

  it('works for a TRUNCATE, and through another unversioned table whose key came later', async () => {
    const app = await open();
    await app.sql(`CREATE TABLE firm (id integer PRIMARY KEY); INSERT INTO firm VALUES (1);
      ALTER TABLE account ADD firm integer REFERENCES firm ON DELETE CASCADE;
      UPDATE account SET firm = 1 WHERE id = 1; DELETE FROM firm`);
    expect(await ids(app, 'story')).toEqual([2]);
    await app.sql('TRUNCATE account CASCADE');
    expect(await ids(app, 'story')).toEqual([]);
    expect(await doctor(app).check()).toEqual([]);
  });

  it('waits for a publish only if a story has had the account', async () => {
    const app = await open();
    await app.manager.save(Story, { accountId: 2 });
    await app.publishing.unpublish(ref(Story, 2));
    const publisher = await begin(app);
    await app.publishing.publish(ref(Story, 3), { manager: publisher.manager });

    await app.manager.delete(Account, 3);
    const deleting = app.manager.delete(Account, 2);
    await untilWaiting(app);
    await publisher.commit();
    await deleting;
    expect(await ids(app, 'story')).toEqual([1]);
  });

  it.each([
    'ALTER TABLE account RENAME id TO number',
    'ALTER TABLE story RENAME "accountId" TO owner',
    `ALTER TABLE story DROP "accountId"; ALTER TABLE account ALTER id DROP DEFAULT, ALTER id TYPE text;
     ALTER TABLE story ADD "accountId" text REFERENCES account ON DELETE CASCADE`,
  ])('does not fail after %s', async (migration) => {
    const app = await open();
    await app.sql(`${migration}; DELETE FROM account; DROP TABLE account CASCADE`);
  });

  it('is followed again once the doctor has put a dropped trigger back', async () => {
    const app = await open();
    await app.sql('ALTER TABLE account DISABLE TRIGGER USER');
    const { found, remaining } = await doctor(app).repair();
    expect([found.length, remaining]).toEqual([1, []]);
    await app.manager.delete(Account, 1);
    expect(await ids(app, 'story')).toEqual([2]);
  });
});

it("an editor's delete of a story stays pending, with all that it cascades to", async () => {
  const app = await open();
  await app.manager.delete(Story, 1);
  expect(await ids(app, 'story')).toEqual([1, 2]);
  expect(await rows(app, 'bookmark')).toMatchObject([{ partId: 1 }, { partId: 2 }]);
});

it.each([
  'DELETE FROM photo WHERE id = 1',
  '/* Tidy up */ DELETE FROM photo WHERE id = 1',
  'WITH gone AS (DELETE FROM photo WHERE id = 1 RETURNING id) SELECT * FROM gone',
])('in writeLive, %s publishes no rewrite of a record that refers to the row', async (statement) => {
  const app = await open({ content: [{ entity: Photo }] });
  await app.manager.update(Story, 1, { title: 'DRAFT' });
  await app.manager.update(Story, 2, { photoId: 1 });
  await app.stages.writeLive(() => app.sql(statement));

  expect(await rows(app, 'story')).toMatchObject([
    { title: 'public', photoId: null, iconId: 3 },
    { photoId: 2 },
  ]);
  expect(await doctor(app).check()).toEqual([]);
});
