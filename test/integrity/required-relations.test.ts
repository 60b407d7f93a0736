import { Owns, ref, Scheduler, type SnapshotsOptions, Versioned } from 'nestjs-snapshots';
import { Column, DeleteDateColumn, Entity, ManyToOne, OneToMany, PrimaryColumn } from 'typeorm';
import { describe, expect, it } from 'vitest';
import { ManualScheduler } from '../admin/support/admin.js';
import { loginRole } from '../support/login-role.js';
import { boot } from '../support/application.js';
import { doctor, schedules } from '../support/maintenance.js';
import { countRows, expectRefusal, logged } from '../support/observations.js';
import { heard, mark, statesOf } from '../support/scenes.js';

@Entity()
@Versioned()
class Section {
  @PrimaryColumn('integer') id: number;
  @Column('text') name: string;
  @DeleteDateColumn() deletedAt: Date;
}

@Entity()
class Writer {
  @PrimaryColumn('integer') id: number;
  @DeleteDateColumn() deletedAt: Date;
}

@Entity()
@Versioned()
class Article {
  @PrimaryColumn('integer') id: number;
  @Column('text') title: string;
  @DeleteDateColumn() deletedAt: Date;
  @ManyToOne(() => Section, { nullable: false }) section: Section;
  @ManyToOne(() => Section) alsoIn: Section;
  @ManyToOne(() => Article) transparentCopy: object;
  @ManyToOne(() => Writer, { nullable: false }) writer: Writer;
  @Owns() @OneToMany(() => Paragraph, 'article') paragraphs: object[];
}

@Entity()
@Versioned()
class Paragraph {
  @PrimaryColumn('integer') id: number;
  @ManyToOne(() => Article, 'paragraphs', { nullable: false, createForeignKeyConstraints: false })
  article: Article;
}

const [news, sport, article, paragraph] = [
  ref(Section, 1),
  ref(Section, 2),
  ref(Article, 1),
  ref(Paragraph, 1),
];

async function magazine(options: SnapshotsOptions = {}) {
  const app = await boot({ entities: [Section, Writer, Article, Paragraph], options });
  await app.sql(`
    INSERT INTO section VALUES (1, 'News'), (2, 'Sport');
    INSERT INTO writer VALUES (1), (2);
    INSERT INTO article (id, title, "sectionId", "alsoInId", "writerId") VALUES (1, 'Floods', 1, 2, 1);
    INSERT INTO paragraph VALUES (1, 1)`);
  return app;
}

const NEWS_REQUIRED = 'Section 1 ("News") would not be live, but is required by Article 1 ("Floods").';

describe('live never lacks a required target', () => {
  it('a publish is refused until its target is live, or comes with it', async () => {
    const app = await magazine();
    for (const dryRun of [true, false]) {
      await expectRefusal(
        () => app.publishing.publish(article, { dryRun }),
        'PUBLISH_BLOCKED',
        NEWS_REQUIRED,
      );
    }
    await expect(app.publishing.publish(article)).rejects.toMatchObject({
      details: {
        records: [
          { type: 'Section', id: '1' },
          { type: 'Article', id: '1' },
        ],
      },
    });
    await expectRefusal(
      () => app.publishing.publish(paragraph),
      'PUBLISH_BLOCKED',
      'required by Paragraph 1',
    );
    expect(await statesOf(app, article)).toEqual(['draft']);

    await app.publishing.publish([article, news]);
    expect(await statesOf(app, article, sport)).toEqual(['published', 'draft']);
  });

  it('a relation that may be empty, and is no parent, needs no target on live', async () => {
    const app = await magazine();
    await app.sql(`
      INSERT INTO article (id, title, "sectionId", "writerId") VALUES (2, 'Copy', 1, 1);
      UPDATE article SET "transparentCopyId" = 2 WHERE id = 1`);
    await app.publishing.publish([article, news]);
    expect(await statesOf(app, article)).toEqual(['published']);
  });

  it('a target does not leave live before the records that require it', async () => {
    const app = await magazine();
    await app.publishing.publish([article, news, sport]);
    await expectRefusal(() => app.publishing.unpublish(news), 'PUBLISH_BLOCKED', NEWS_REQUIRED);

    await app.sql('UPDATE article SET "sectionId" = 2; DELETE FROM section WHERE id = 1');
    await expectRefusal(() => app.publishing.publish(news), 'PUBLISH_BLOCKED', NEWS_REQUIRED);
    await app.publishing.publish([news, article]);
    await app.publishing.unpublish([sport, article]);
    expect(await doctor(app).check()).toEqual([]);
  });

  it('a release is not restored to live once an unversioned target is gone', async () => {
    const app = await magazine();
    await app.publishing.publish([article, news]);
    await app.releases.create({ number: '1.0.0' });
    await app.sql('UPDATE article SET "writerId" = 2; DELETE FROM writer WHERE id = 1');
    await app.publishing.publish(article);
    await expectRefusal(
      () => app.releases.restore('1.0.0', { to: 'live' }),
      'PUBLISH_BLOCKED',
      'row 1 of writer',
    );
  });
});

it.each([{}, { strict: false }])('a batch and a schedule are checked too, with %j', async (options) => {
  logged('error');
  const scheduler = new ManualScheduler();
  const providers = [{ provide: Scheduler, useValue: scheduler }];
  const app = await magazine({ ...options, scheduling: true, providers });
  await expectRefusal(() => app.publishing.publish(article), 'PUBLISH_BLOCKED', NEWS_REQUIRED);

  const batch = await app.batches.create({ name: 'Spring' });
  await app.batches.add(batch.id, article);
  await expectRefusal(() => app.batches.publish(batch.id), 'PUBLISH_BLOCKED', NEWS_REQUIRED);

  const { id } = await schedules(app).publish(article, { at: new Date('2999-01-01') });
  await scheduler.run(id);
  expect((await schedules(app).list()).items).toMatchObject([
    { state: 'failed', errorCode: 'PUBLISH_BLOCKED' },
  ]);
  expect(await statesOf(app, article)).toEqual(['draft']);

  await app.batches.add(batch.id, news);
  await app.batches.publish(batch.id);
  expect(await statesOf(app, article, news)).toEqual(['published', 'published']);
});

describe('a record that is live without its target already', () => {
  async function broken() {
    const app = await magazine();
    await app.sql('DELETE FROM paragraph; DELETE FROM article');
    await app.stages.writeLive(() =>
      app.sql(
        `INSERT INTO article (id, title, "sectionId", "alsoInId", "writerId") VALUES (1, 'Storms', 1, 2, 1)`,
      ),
    );
    await app.sql('INSERT INTO paragraph VALUES (1, 1)');
    expect(await doctor(app).check()).toMatchObject([{ kind: 'relations', type: 'Article', keys: ['1'] }]);
    return app;
  }

  it('stops only a publish that changes it, until its target is published', async () => {
    const app = await broken();
    await app.sql(`INSERT INTO article (id, title, "sectionId", "writerId") VALUES (2, 'Goals', 2, 1)`);
    await app.publishing.publish([ref(Article, 2), sport]);
    await app.publishing.unpublish([ref(Article, 2), sport]);
    expect(await app.publishing.publish(article)).toMatchObject({ changeCount: 1, state: 'published' });

    await app.manager.update(Article, 1, { title: 'Floods' });
    await expectRefusal(() => app.publishing.publish(article), 'PUBLISH_BLOCKED', NEWS_REQUIRED);
    await app.publishing.publish(news);
    await app.publishing.publish(article);
    expect(await doctor(app).check()).toEqual([]);
  });

  it('can be unpublished, and comes back with a release only once that is corrected', async () => {
    const app = await broken();
    await app.releases.create({ number: '1.0.0' });
    await app.publishing.unpublish(article);
    expect(await doctor(app).check()).toEqual([]);

    const restore = (number: string) => app.releases.restore(number, { to: 'live' });
    await expectRefusal(() => restore('1.0.0'), 'PUBLISH_BLOCKED', /Section 1.*in "with"/);
    const corrected = { number: '1.0.1', from: { release: '1.0.0' } };
    await app.releases.create({ ...corrected, with: [{ record: news, from: 'draft' }] });
    await restore('1.0.1');
    expect(
      await app.stages.run('live', () => app.manager.countBy(Article, { section: { name: 'News' } })),
    ).toBe(1);
  });
});

it('a dry run of a publish or an unpublish counts the changes, asks the listeners and keeps nothing', async () => {
  const app = await magazine();
  const [asked, told] = [heard(app, 'content.publishing'), heard(app, 'content.published')];
  const before = await app.publishing.status(article);

  const [result] = await app.publishing.publish([article, news], { dryRun: true });
  const changes = ['Article', 'Section', 'Paragraph'].map((type) =>
    expect.objectContaining({ type, action: 'CREATED' }),
  );
  expect(result).toEqual({
    ...before,
    changes,
    changeCount: 3,
    otherOwners: [],
    conflicts: [],
    snapshot: null,
  });
  expect([asked.map(({ dryRun }) => dryRun), told]).toEqual([[true, true], []]);
  expect(await countRows(app, 'snapshots.publication')).toBe(0);

  await app.manager.transaction(async (manager) => {
    await app.publishing.publish([article, news], { manager });
    const unpublished = await app.publishing.unpublish(article, { manager, dryRun: true });
    expect(unpublished).toMatchObject({ changeCount: 2, state: 'published' });
  });
  expect(await statesOf(app, article)).toEqual(['published']);
});

describe('in the draft', () => {
  it('a record is not rolled back or restored to a target that is soft-deleted', async () => {
    const app = await magazine();
    const before = await mark(app);
    await app.sql('UPDATE article SET "sectionId" = 2');
    await app.manager.softDelete(Section, 1);
    const message = 'Section 1 ("News") would be deleted, but is required by Article 1 ("Floods").';
    await expectRefusal(() => app.history.rollback(article, before), 'ROLLBACK_BLOCKED', message);

    await app.history.restore(news);
    await app.history.rollback(article, before);
    await app.sql('DELETE FROM paragraph');
    await app.manager.softDelete(Article, 1);
    await expectRefusal(() => app.history.restore(paragraph), 'ROLLBACK_BLOCKED', 'required by Paragraph 1');
  });

  it('a target is not rolled back to its deletion while a record requires it', async () => {
    const app = await magazine();
    await app.manager.softDelete(Section, [1, 2]);
    const deleted = await mark(app);
    await app.manager.restore(Section, [1, 2]);
    await expectRefusal(
      () => app.history.rollback(news, deleted),
      'ROLLBACK_BLOCKED',
      'required by Article 1',
    );
    expect(await app.history.rollback(sport, deleted)).toMatchObject({ changeCount: 1 });
  });

  it('nor to a soft-deleted target that is not versioned', async () => {
    const app = await magazine();
    const before = await mark(app);
    await app.sql('UPDATE article SET "writerId" = 2');
    await app.manager.softDelete(Writer, 1);
    await expectRefusal(() => app.history.rollback(article, before), 'ROLLBACK_BLOCKED', 'row 1 of writer');
  });

  it('a target that a policy hides is told from one that is soft-deleted', async () => {
    const role = await loginRole();
    const owner = await magazine();
    const before = await mark(owner);
    await owner.sql(`
      UPDATE article SET "sectionId" = 2;
      ALTER TABLE section ENABLE ROW LEVEL SECURITY;
      CREATE POLICY sport ON section USING (id = 2);
      SELECT snapshots.grant_to('${role.name}', '[{"name": "article"}, {"name": "section"}, {"name": "paragraph"}]')`);
    const entities = [Section, Writer, Article, Paragraph];
    const app = await boot({ url: role.at(owner.url), entities, typeorm: { synchronize: false } });
    const rollingBack = () => app.history.rollback(article, before, { dryRun: true });

    expect(await rollingBack()).toMatchObject({ changeCount: 1 });
    await owner.manager.softDelete(Section, 1);
    await expectRefusal(
      rollingBack,
      'ROLLBACK_BLOCKED',
      'a Section that is hidden from you would be deleted',
    );
  });

  it('a target that is always live is not rolled back to its deletion while live requires it', async () => {
    const app = await magazine({ content: [{ entity: Section, staged: false }] });
    await app.publishing.publish(article);
    await app.sql('UPDATE article SET "sectionId" = 2');
    await app.manager.softDelete(Section, 1);
    const deleted = await mark(app);
    await app.manager.restore(Section, 1);
    await expectRefusal(
      () => app.history.rollback(news, deleted),
      'ROLLBACK_BLOCKED',
      'required by Article 1',
    );
  });

  it('an owner is rolled back to its deletion, though what it owns stays', async () => {
    const app = await magazine();
    await app.manager.softDelete(Article, 1);
    const deleted = await mark(app);
    await app.manager.restore(Article, 1);
    expect(await app.history.rollback(article, deleted)).toMatchObject({ changeCount: 1 });
  });

  it('a record that lacks its target already can still be rolled back', async () => {
    const app = await magazine();
    const before = await mark(app);
    await app.manager.softDelete(Section, 1);
    await app.manager.update(Article, 1, { title: 'Drought' });
    expect(await app.history.rollback(article, before)).toMatchObject({ changeCount: 1 });
  });
});
