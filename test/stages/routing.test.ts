import { Like } from 'typeorm';
import { beforeAll, describe, expect, it } from 'vitest';
import { statementsOf } from '../support/application.js';
import { expectRefusal } from '../support/observations.js';
import {
  addBlock,
  draftPage,
  imagesOf,
  newImage,
  outline,
  publishedPage,
  shareApplication,
} from '../support/scenes.js';
import { Block, Gallery, Image, Page } from '../support/site.js';

describe.each([
  ['the default schema', {}],
  ['a named schema', { schema: 'public' }],
])('in %s', (_, typeorm) => {
  const app = shareApplication({ typeorm: { ...typeorm, cache: { duration: 600_000 } } });
  const points: Record<string, never> = { live: 'live' as never };
  const pages = () => app.manager.createQueryBuilder(Page, 'page');
  const ids = (records) => records.map(({ id }) => id);

  // Pages 1 and 2 are published. In the draft, all of page 1 has changed since, 2 is gone and 3 is new.
  beforeAll(async () => {
    const { page, block, gallery, image } = await publishedPage(app);
    const { published } = await publishedPage(app);
    const at = new Date();
    Object.assign(points, { snapshot: published, time: { at }, 'live at a time': { at, stage: 'live' } });
    await app.stages.run({ at }, () => undefined);
    await app.manager.update(Page, page.id, { title: 'draft', slug: 'draft' });
    await app.manager.update(Block, block.id, { text: 'draft' });
    await app.manager.update(Image, image.id, { caption: 'draft' });
    await addBlock(app, page, 'draft');
    await imagesOf(app, gallery).add(await newImage(app, 'draft'));
    await app.manager.delete(Page, 2);
    await draftPage(app);
  });

  describe.each(['live', 'snapshot', 'time', 'live at a time'])('at %s', (name) => {
    const at = <Result>(work: () => Promise<Result>) => app.stages.run(points[name], work);

    it('lists, counts, fetches and filters on the values there', () =>
      at(async () => {
        const repository = app.dataSource.getRepository(Page);
        expect(ids(await repository.find({ order: { id: 'DESC' } }))).toEqual([2, 1]);
        expect(await repository.countBy({ title: 'page' })).toBe(2);
        expect(await repository.findOneBy({ id: 3 })).toBeNull();
        expect(await repository.existsBy({ slug: 'draft' })).toBe(false);
        expect(await repository.countBy({ slug: Like('page-%') })).toBe(2);
        expect(await repository.countBy({ blocks: { gallery: { images: { caption: 'draft' } } } })).toBe(0);
        expect(await repository.maximum('id')).toBe(2);
      }));

    it.each(['join', 'query'] as const)('pages with relations loaded by %s', (relationLoadStrategy) =>
      at(async () => {
        const relations = { blocks: { gallery: { images: true } } };
        expect(
          await app.manager.findAndCount(Page, {
            relations,
            relationLoadStrategy,
            order: { id: 'DESC' },
            skip: 1,
            take: 1,
          }),
        ).toMatchObject([
          [
            {
              id: 1,
              title: 'page',
              blocks: [{ text: 'block', gallery: { images: [{ caption: 'image' }] } }],
            },
          ],
          2,
        ]);
      }),
    );

    it('loads relation ids, and relations through the relation builder', () =>
      at(async () => {
        expect(await app.manager.findOne(Gallery, { where: { id: 1 }, loadRelationIds: true })).toMatchObject(
          { images: [1] },
        );
        expect(await imagesOf(app, 1).loadMany()).toMatchObject([{ caption: 'image' }]);
      }));

    it('routes a builder that was made outside, with its subqueries and common table expressions', async () => {
      const texts = app.manager
        .createQueryBuilder(Block, 'b')
        .select('b.pageId', 'owner')
        .where("b.text = 'block'");
      const builder = pages()
        .addCommonTableExpression(texts, 'texts')
        .innerJoinAndSelect('page.blocks', 'block')
        .where(`page.id IN (${texts.getQuery()})`)
        .andWhere('page.id IN (SELECT owner FROM texts)')
        .andWhereExists(app.manager.createQueryBuilder(Image, 'i').where('i.id = page.id'))
        .orderBy('page.id');
      expect(ids(await at(() => builder.getMany()))).toEqual([1, 2]);
      expect(ids(await builder.getMany())).toEqual([3]);
    });

    it('routes a second FROM, and reads inside a transaction', () =>
      at(() =>
        app.manager.transaction(async (manager) => {
          const builder = manager
            .createQueryBuilder()
            .select('b.text', 'text')
            .from(Page, 'p')
            .addFrom(Block, 'b');
          expect(await builder.where('b.pageId = p.id AND p.id = 1').getRawMany()).toEqual([
            { text: 'block' },
          ]);
        }),
      ));

    it('groups by the primary key while it selects the whole entity', () =>
      at(async () => {
        const builder = pages().leftJoin('page.blocks', 'block').addSelect('count(block.id)', 'blocks');
        expect(await builder.groupBy('page.id').orderBy('page.id').getRawMany()).toMatchObject([
          { page_title: 'page', blocks: '1' },
          { page_title: 'page', blocks: '1' },
        ]);
      }));

    it('routes raw SQL, also if it takes its name from tableName', () =>
      at(async () => {
        const title = async (table: string) =>
          (await app.sql(`SELECT p.title FROM ${table} p WHERE p.id = 1`))[0].title;
        expect([await title('page'), await title(app.stages.tableName(Page))]).toEqual(['page', 'page']);
      }));

    it.each([true, { id: 'titles', milliseconds: 600_000 }])(
      'keeps results cached by %j apart',
      async (cache) => {
        const title = async () => (await app.manager.find(Page, { where: { id: 1 }, cache }))[0].title;
        expect([await title(), await at(title), await title(), await at(title)]).toEqual([
          'draft',
          'page',
          'draft',
          'page',
        ]);
      },
    );

    it('refuses every kind of write, and changes nothing', async () => {
      const page = await at(() => app.manager.findOneBy(Page, { id: 1 }));
      for (const write of [
        () => app.manager.save(Object.assign(page, { title: 'written' })),
        () => app.manager.insert(Page, { title: 'written' }),
        () => app.manager.upsert(Page, { id: 1, title: 'written' }, ['id']),
        () => app.manager.update(Page, 999, { title: 'written' }),
        () => app.manager.delete(Page, 1),
        () => imagesOf(app, 1).remove(1),
        () => app.sql("UPDATE page SET title = 'written'"),
        () => app.sql('TRUNCATE page CASCADE'),
        () => app.publishing.publish(page),
        () => app.publishing.revertToLive(page),
        () => app.history.rollback(page, points.snapshot),
      ]) {
        await expectRefusal(() => at(async () => write()), 'READ_ONLY_STAGE', 'draft');
      }
      expect(await outline(app, page, 'draft')).toBe('draft: draft [draft, draft], draft');
    });
  });

  it.each([
    ['a line comment', "true -- the page's own\n"],
    ['an escaped quote', String.raw`page.title <> E'it\'s'`],
    ['a dollar quote', "page.title <> $text$it's$text$"],
    ['a literal that looks like a table', `length(' FROM "page" "p"') = 16`],
  ])('is not misled by %s', async (_, condition) => {
    const blocks = app.manager.createQueryBuilder(Block, 'b').select('b.pageId').where("b.text = 'block'");
    const builder = pages().where(condition).andWhere(`page.id IN (${blocks.getQuery()})`).orderBy('page.id');
    expect(ids(await app.stages.run('live', () => builder.getMany()))).toEqual([1, 2]);
  });

  it('nests, and gives the outer point back', async () => {
    const { stages } = app;
    const seen = await stages.run('live', async () => [
      await stages.run('draft', () => stages.active()),
      await stages.run(points.snapshot, () => stages.active()),
      stages.active(),
    ]);
    expect([...seen, stages.active()]).toEqual(['draft', points.snapshot, 'live', 'draft']);
  });

  it("reads live from a table with the draft's types and indexes", async () => {
    const shapeAt = (point) =>
      app.stages.run(point, () =>
        app.sql(
          `SELECT format_type(a.atttypid, a.atttypmod) || ' ' || a.attname AS column, i.indisunique AS unique
           FROM pg_attribute a LEFT JOIN pg_index i ON i.indrelid = a.attrelid AND i.indkey[0] = a.attnum
           WHERE a.attrelid = $1::regclass AND a.attname IN ('id', 'slug', 'title') ORDER BY a.attname`,
          [app.stages.tableName(Page)],
        ),
      );
    expect(await shapeAt('live')).toEqual(await shapeAt('draft'));
    expect(await shapeAt('live')).toContainEqual({ column: 'text slug', unique: true });
  });

  it('reads live with no extra statement', async () => {
    expect(await statementsOf(app, () => app.stages.run('live', () => app.manager.find(Page)))).toHaveLength(
      1,
    );
  });

  it("clears an id's cached live result with the draft's", async () => {
    const find = () =>
      app.stages.run('live', () => app.manager.find(Page, { cache: { id: 'all', milliseconds: 600_000 } }));
    const readsPages = async () =>
      (await statementsOf(app, find)).some((sql) => sql.includes('snapshots_live'));
    expect([await readsPages(), await readsPages()]).toEqual([true, false]);
    await app.dataSource.queryResultCache.remove(['all']);
    expect(await readsPages()).toBe(true);
  });
});
