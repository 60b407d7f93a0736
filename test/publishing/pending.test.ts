import { ref, Versioned } from 'nestjs-snapshots';
import {
  ChildEntity,
  Column,
  DataSource,
  DeleteDateColumn,
  Entity,
  PrimaryColumn,
  PrimaryGeneratedColumn,
  TableInheritance,
} from 'typeorm';
import { describe, expect, it, vi } from 'vitest';
import { type Application, boot, moduleDatabase } from '../support/application.js';
import { erase, tablesHolding } from '../support/maintenance.js';
import { expectRefusal } from '../support/observations.js';
import { begin, draftPage, EDITOR_A, EDITOR_B, imagesOf, publishedPage } from '../support/scenes.js';
import { Block, Image, Page, SITE } from '../support/site.js';
import { addPages, rowsRead } from '../support/work.js';

const pendingOf = async (app: Application, options = {}) =>
  (await app.publishing.pending(options)).items.map(({ type, id, state }) => `${type} ${id} ${state}`).sort();

const query = (app: Application, state, entity: any = Page, manager = app.manager) =>
  manager.createQueryBuilder<any>(entity, 'r').where(app.publishing.condition(entity, 'r', state));
const idsOf = async (builder) => (await builder.orderBy('r.id').getMany()).map(({ id }) => id);

/** Asks for lists until a tally has taken in all that was committed before. One is due after 100 writes. */
async function tallied(app: Application): Promise<void> {
  const [{ tick }] = await app.sql(`SELECT nextval('snapshots.clock') AS tick`);
  await vi.waitFor(async () => {
    await app.publishing.pending({ limit: 1 });
    expect(await app.sql('SELECT FROM snapshots.tally WHERE cut > $1', [tick])).not.toEqual([]);
  }, 10_000);
}

/** Published pages, written and published after the install. */
async function site(count: number): Promise<Application> {
  const app = await boot();
  await addPages(app, count);
  await app.publishing.publish(Array.from({ length: count }, (_, index) => ref(Page, index + 1)));
  return app;
}

describe('pending', () => {
  it('lists drafts, modified records and deletions that are still live, with their titles', async () => {
    const app = await boot();
    const [, edited, deleted] = [
      await publishedPage(app),
      await publishedPage(app),
      await publishedPage(app),
    ];
    const gone = await draftPage(app);
    await app.manager.save(Page, { title: 'New' });
    await app.manager.update(Image, edited.image.id, { caption: 'edited' });
    await app.manager.delete(Page, [deleted.page.id, gone.page.id]);

    expect(await app.publishing.pending({ type: Page })).toEqual({
      items: [
        { type: 'Page', id: 2, title: 'page', state: 'modified', unpublishedAt: null },
        { type: 'Page', id: 3, title: 'page', state: 'deleted', unpublishedAt: null },
        { type: 'Page', id: 5, title: 'New', state: 'draft', unpublishedAt: null },
      ],
      next: null,
    });
    expect((await pendingOf(app)).filter((line) => line.endsWith('modified'))).toEqual(
      ['Block', 'Gallery', 'Image', 'Page'].map((type) => `${type} 2 modified`),
    );
  });

  it('gives each record once over its pages, and refuses what it does not know', async () => {
    const app = await boot();
    await addPages(app, 12);
    const seen = [];
    for (let cursor = undefined; cursor !== null;) {
      const { items, next } = await app.publishing.pending({ limit: 5, cursor });
      seen.push(...items.map(({ type, id }) => `${type} ${id} draft`));
      cursor = next;
    }
    expect([seen.length, seen.sort()]).toEqual([24, await pendingOf(app)]);
    await expectRefusal(() => pendingOf(app, { state: 'draft' }), 'INVALID_ARGUMENT', 'state');
    await expectRefusal(() => pendingOf(app, { type: 'Nothing' }), 'NOT_VERSIONED', 'Nothing');
  });

  it('keeps to a subclass, and takes a soft delete for a deletion', async () => {
    @Entity()
    @Versioned()
    @TableInheritance({ column: { type: 'text', name: 'kind' } })
    class Post {
      @PrimaryGeneratedColumn() id: number;
      @DeleteDateColumn() deletedAt: Date;
    }
    @ChildEntity()
    class Poll extends Post {}
    const app = await boot({ entities: [Post, Poll] });
    await app.sql(`INSERT INTO post (kind) VALUES ('Post'), ('Poll'), ('Poll'), ('Poll')`);
    await app.publishing.publish(ref(Post, 3));
    await app.manager.softDelete(Post, [3, 4]);

    expect(await pendingOf(app, { type: Poll })).toEqual(['Poll 2 draft', 'Poll 3 deleted']);
    expect(await pendingOf(app, { type: 'Post' })).toHaveLength(3);
    for (const [state, ids] of Object.entries({ draft: [1, 2], published: [], modified: [] }))
      expect(await idsOf(query(app, state, Post).withDeleted())).toEqual(ids);
  });

  it('lists the rows of a baseline that is a draft, and an always-live owner of a pending record', async () => {
    const url = await moduleDatabase();
    const source = await new DataSource({
      type: 'postgres',
      url,
      entities: SITE,
      synchronize: true,
    }).initialize();
    await addPages({ sql: (text) => source.query(text) }, 1).finally(() => source.destroy());
    const app = await boot({
      url,
      options: { baseline: 'draft', content: [{ entity: Page, staged: false }] },
    });

    expect(await pendingOf(app)).toEqual(['Block 1 draft', 'Page 1 modified']);
    await app.publishing.publish(ref(Page, 1));
    expect([await pendingOf(app), await idsOf(query(app, 'published'))]).toEqual([[], [1]]);
  });
});

describe('lists, across a tally', () => {
  it('follow raw writes, undone edits, shared records and discards', async () => {
    const app = await site(60);
    const [one, other] = [await publishedPage(app), await publishedPage(app)];
    await imagesOf(app, other.gallery).add(one.image);
    await app.publishing.publish(other.page);
    await app.sql(`UPDATE block SET text = 'edited' WHERE id IN (1, 2, 3); DELETE FROM block WHERE id = 4`);
    await tallied(app);
    expect(await idsOf(query(app, 'modified'))).toEqual([1, 2, 3, 4]);

    await app.sql(
      `UPDATE block SET text = 'Block 1' WHERE id = 1; UPDATE image SET caption = 'x' WHERE id = 1`,
    );
    await app.publishing.revertToLive(ref(Page, 2));
    await app.publishing.unpublish(ref(Page, 5));
    expect(await idsOf(query(app, 'modified'))).toEqual([3, 4, 61, 62]);
    expect(await idsOf(query(app, 'draft'))).toEqual([5]);
    expect(await query(app, 'published').getCount()).toBe(57);
  });

  it.each([0, 200])('find a write that commits after it, %i ticks late', async (ticks) => {
    const app = await site(60);
    const late = await begin(app);
    await late.manager.update(Block, 7, { text: 'late' });
    await app.sql(`SELECT nextval('snapshots.clock') FROM generate_series(1, ${ticks})`);
    await tallied(app);

    expect(await idsOf(query(app, 'modified'))).toEqual([]);
    expect(await idsOf(query(app, 'modified', Page, late.manager))).toEqual([7]);
    await late.commit();
    expect(await idsOf(query(app, 'modified'))).toEqual([7]);
  });

  it('find a publish that commits after it', async () => {
    const app = await site(60);
    await app.manager.update(Block, 7, { text: 'edited' });
    const late = await begin(app);
    await app.publishing.unpublish(ref(Page, 8), { manager: late.manager });
    await tallied(app);
    await late.commit();
    expect(await pendingOf(app, { type: Page })).toEqual(['Page 7 modified', 'Page 8 draft']);
  });

  it('read what has changed, and not the site', async () => {
    const app = await site(1500);
    await tallied(app);
    await app.manager.update(Block, 7, { text: 'edited' });
    await app.releases.create({ number: '1.0.0' });
    await app.sql('ANALYZE');

    for (const work of [
      (manager) => query(app, 'modified', Page, manager).getManyAndCount(),
      (manager) => query(app, 'draft', Page, manager).getCount(),
      (manager) => app.publishing.pending({ manager }),
      (manager) => app.releases.compare('1.0.0', 'draft', { manager }),
      (manager) => app.releases.restore('1.0.0', { manager, to: 'live' }),
      (manager) => app.releases.restore('1.0.0', { manager }),
    ])
      expect(await rowsRead(app, work), String(work)).toBeLessThan(1000);
  });

  it('stay right when there are too many drafts to start from', async () => {
    const app = await boot();
    await addPages(app, 2100);
    await app.publishing.publish(ref(Page, 1));
    await tallied(app);
    await vi.waitFor(() => expect(app.publishing.condition(Page, 'r', 'draft')).not.toContain('pending'));
    expect(await idsOf(query(app, 'draft').andWhere('r.id < 4'))).toEqual([2, 3]);
  });

  it('keep nothing of an erased record', async () => {
    @Entity()
    @Versioned()
    class Member {
      @PrimaryColumn('text') id: string;
    }
    const app = await boot({ entities: [Member] });
    await app.sql(`INSERT INTO member SELECT n || '@example.com' FROM generate_series(100, 250) n`);
    await tallied(app);
    await app.manager.delete(Member, '123@example.com');
    await erase(app).record(ref(Member, '123@example.com'));
    expect(await tablesHolding(app, '123@example.com')).toEqual([]);
  });
});

it('finds the rows of a table whose key is an enum', async () => {
  @Entity()
  @Versioned()
  class Season {
    @PrimaryColumn('enum', { enum: ['summer', 'winter'] }) id: string;
    @Column('text', { default: '' }) motto: string;
  }
  const app = await boot({ entities: [Season] });
  await app.sql(`INSERT INTO season VALUES ('summer'), ('winter')`);
  await app.publishing.publish(ref(Season, 'summer'));
  await app.sql(`UPDATE season SET motto = 'new'`);
  expect([await idsOf(query(app, 'modified', Season)), await idsOf(query(app, 'draft', Season))]).toEqual([
    ['summer'],
    ['winter'],
  ]);
});

it('sorts and filters by the time of publishing and by the publisher', async () => {
  const app = await boot();
  await addPages(app, 4);
  for (const [id, author] of [
    [2, EDITOR_A],
    [4, EDITOR_A],
    [1, EDITOR_B],
    [3, EDITOR_A],
  ] as const)
    await app.authors.run(author, () => app.publishing.publish(ref(Page, id)));
  await app.publishing.unpublish(ref(Page, 4));
  const publishedAt = app.publishing.expression(Page, 'r', 'publishedAt');
  const publisher = app.publishing.expression(Page, 'r', 'publisher');
  const pages = () => app.manager.createQueryBuilder(Page, 'r');

  const latestFirst = pages()
    .leftJoinAndSelect('r.blocks', 'block')
    .addSelect(publishedAt, 'published_at')
    .orderBy('published_at', 'DESC', 'NULLS LAST')
    .take(4);
  const { entities, raw } = await latestFirst.getRawAndEntities();
  expect(entities.map(({ id }) => id)).toEqual([3, 1, 2, 4]);
  const statuses = await app.publishing.statuses(entities);
  expect(raw.map(({ published_at }) => published_at)).toEqual(statuses.map((status) => status.publishedAt));
  expect(await idsOf(pages().where(`${publisher} ->> 'id' = :id`, { id: 'a' }))).toEqual([2, 3]);
  expect(await idsOf(pages().where(`${publishedAt} >= :since`, { since: statuses[1].publishedAt }))).toEqual([
    1, 3,
  ]);
  await expectRefusal(
    () => app.publishing.expression(Page, 'r', 'etag' as never),
    'INVALID_ARGUMENT',
    'publishedAt',
  );
});
