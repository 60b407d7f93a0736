import { afterAll, beforeAll, describe, expect, it } from 'vitest';
import { logged } from '../support/observations.js';
import { Article, type Magazine, openMagazine, Teaser } from './support/magazine.js';

let app: Magazine;

beforeAll(async () => {
  app = await openMagazine();
  await app.sql(
    `CREATE FUNCTION title_of(integer) RETURNS text LANGUAGE sql AS 'SELECT title FROM article WHERE id = $1'`,
  );
});

afterAll(() => app?.close());

const onLive = <Result>(work: () => Promise<Result>) => app.stages.run('live', work);
const first = () => app.manager.createQueryBuilder(Article, 'a').where('a.id = 1');

describe('without strict', () => {
  it.each([
    ['raw SQL', (id) => app.sql(`SELECT title FROM "article" WHERE id = ${id}`), 'versioned table article'],
    ['a view entity', (id) => app.manager.findBy(Teaser, { id }), 'view teaser'],
    ['a function', (id) => app.sql(`SELECT title_of(${id}) AS title`), 'function title_of'],
    [
      'an unquoted name in a builder',
      (id) => first().select(`(SELECT title FROM section WHERE id = ${id})`, 'title').getRawMany(),
      'versioned table section',
    ],
  ])('%s reads the draft, with one warning whatever its literals are', async (_, read, subject) => {
    const warnings = logged('warn');
    for (const id of [1, 1, 5]) await onLive(() => read(id));
    expect(await onLive(() => read(1))).toMatchObject([{ title: 'DRAFT' }]);
    expect(warnings).toEqual([expect.stringMatching(new RegExp(`${subject}.*strict: true`))]);
  });

  it('says nothing of statements that reach no draft', async () => {
    const warnings = logged('warn');
    await app.sql('TABLE article');
    await onLive(async () => {
      await first().getMany();
      await app.sql('TABLE guest');
      await app.sql(`SELECT a.title FROM ${app.stages.tableName(Article)} a`);
      await app.publishing.status(await first().getOne());
    });
    expect(warnings).toEqual([]);
  });

  it("leaves a raw statement that does not parse to PostgreSQL's own error", () =>
    expect(onLive(() => app.sql('SELECT FROM FROM'))).rejects.toMatchObject({
      name: 'QueryFailedError',
      code: '42601',
    }));

  it('gives routed SQL to an application that runs a builder by its own means', async () => {
    const [sql, parameters] = await onLive(async () =>
      first().select('a.title', 'title').getQueryAndParameters(),
    );
    expect(await app.sql(`SELECT * FROM (${sql}) wrapped`, [...parameters])).toEqual([
      { title: 'public one' },
    ]);
  });

  it("compares a builder's enums with the application's, at every point", async () => {
    const read = () =>
      app.manager
        .createQueryBuilder(Article, 'a')
        .select('a.id', 'id')
        .innerJoin('Visitor', 'v', 'v.mood = a.mood')
        .where('a.moods && ARRAY[:...wanted]::mood[]', { wanted: ['glad', 'calm'] })
        .getRawMany();
    expect(await onLive(read)).toEqual([{ id: 4 }]);
    for (const point of Object.values(app.points))
      expect(await app.stages.run(point, read)).toEqual([{ id: 1 }]);
  });

  it('gives the rows for FOR UPDATE OF in the past', async () => {
    const read = () =>
      app.manager.transaction((manager) =>
        manager
          .createQueryBuilder(Article, 'a')
          .where('a.id = 1')
          .setLock('pessimistic_write', undefined, ['a'])
          .getMany(),
      );
    expect(await app.stages.run(app.points.snapshot, read)).toMatchObject([{ title: 'past one' }]);
  });

  it('fails a builder with a mistake as the draft does', () =>
    expect(onLive(() => first().andWhere('FROM FROM').getMany())).rejects.toMatchObject({
      name: 'QueryFailedError',
      code: '42601',
    }));

  it('gives a system column on live, also beside a column that needs a cast', async () => {
    const read = () => first().select('a.xmin::text', 'age').addSelect('a.mood::text', 'mood').getRawOne();
    expect(await onLive(read)).toEqual({ age: expect.stringMatching(/^\d+$/), mood: 'calm' });
  });

  it('lets a failed transaction go back to a savepoint, and read on in the same string', () =>
    onLive(() =>
      app.manager.transaction(async (manager) => {
        await expect(manager.query('SAVEPOINT "a"; SELECT 1 / 0')).rejects.toThrow('division by zero');
        await manager.query('ROLLBACK TO SAVEPOINT "a"; SELECT FROM visitor');
      }),
    ));

  it('routes a builder of any length', async () => {
    const long = first().andWhere(`a.title <> '${'x'.repeat(1_100_000)}'`);
    expect(await onLive(() => long.getMany())).toMatchObject([{ title: 'public one' }]);
  });
});
