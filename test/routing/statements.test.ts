import { text } from 'node:stream/consumers';
import { In } from 'typeorm';
import { afterAll, beforeAll, describe, expect, it } from 'vitest';
import { statementsOf } from '../support/application.js';
import { asAnotherProgram, expectRefusal } from '../support/observations.js';
import { Article, type Magazine, openMagazine, Teaser, Visitor } from './support/magazine.js';

let app: Magazine;

beforeAll(async () => {
  app = await openMagazine({}, { cache: { duration: 600_000 } });
  await app.sql(`
    CREATE TABLE "query-result-cache" (id serial PRIMARY KEY, identifier text, time bigint, duration integer, query text, result text);
    CREATE MATERIALIZED VIEW frozen AS SELECT id, title FROM teaser;
    CREATE MATERIALIZED VIEW frozen_visitors AS SELECT id, title FROM visitor;
    CREATE VIEW over_frozen AS SELECT * FROM frozen;
    CREATE FUNCTION title_of(integer) RETURNS text LANGUAGE sql STABLE AS 'SELECT title FROM article WHERE id = $1';
    CREATE FUNCTION atomic_title() RETURNS text LANGUAGE sql BEGIN ATOMIC SELECT max(title) FROM teaser; END;
    CREATE FUNCTION listed() RETURNS text LANGUAGE plpgsql AS $$
      DECLARE found_row article%ROWTYPE;
      BEGIN SELECT a.title INTO found_row.title FROM visitor v, (ONLY "article" a JOIN visitor w ON true); RETURN found_row.title; END $$;
    CREATE FUNCTION indirect() RETURNS text LANGUAGE plpgsql AS 'BEGIN RETURN title_of(1); END';
    CREATE FUNCTION dynamic(name text) RETURNS text LANGUAGE plpgsql AS $$ BEGIN EXECUTE 'SELECT title FROM ' || name INTO name; RETURN name; END $$;
    CREATE FUNCTION favourite(visitor) RETURNS text LANGUAGE sql AS 'SELECT title FROM article WHERE id = $1.id';
    CREATE OPERATOR ### (FUNCTION = title_of, RIGHTARG = integer);
    CREATE FUNCTION retitle() RETURNS void LANGUAGE sql AS $$ UPDATE article SET title = 'written' $$;
    CREATE PROCEDURE wipe() LANGUAGE plpgsql AS 'BEGIN DELETE FROM section; END';
    CREATE FUNCTION harmless(article integer) RETURNS text LANGUAGE plpgsql AS $$
      BEGIN RETURN (SELECT title || ' FROM article' FROM visitor WHERE id = article); END $$;
    CREATE VIEW with_call AS SELECT id, title_of(id) AS title FROM visitor;
    CREATE VIEW "id IN (1, 2)" AS SELECT title FROM article WHERE id IN (1, 2);
    CREATE FUNCTION by_field() RETURNS text LANGUAGE sql AS 'SELECT v.favourite FROM visitor v LIMIT 1';
    CREATE FUNCTION by_operator() RETURNS text LANGUAGE sql AS 'SELECT ### 1';
    CREATE FUNCTION year_of(article date) RETURNS integer LANGUAGE sql AS 'SELECT extract(year FROM article)';
    CREATE FUNCTION label(section) RETURNS text LANGUAGE sql AS 'SELECT $1.id || $1.title';
    CREATE FUNCTION kind(code) RETURNS text LANGUAGE sql RETURN 'domain';
    CREATE FUNCTION kind(varchar) RETURNS text LANGUAGE sql RETURN 'base type';
    CREATE FUNCTION setting_title() RETURNS text LANGUAGE sql AS 'SELECT title FROM setting';
    CREATE FUNCTION promised(name text) RETURNS text IMMUTABLE LANGUAGE plpgsql AS $$
      BEGIN EXECUTE 'SELECT title FROM ' || name INTO name; RETURN name; END $$;
    CREATE FUNCTION doubled(number text) RETURNS text IMMUTABLE LANGUAGE plpgsql AS $$
      BEGIN EXECUTE format('SELECT 2 * %s', number::integer) INTO number; RETURN number; END $$;
    CREATE TYPE headline AS (title text);
    CREATE FUNCTION headline_of(integer) RETURNS headline LANGUAGE sql AS 'SELECT title FROM article WHERE id = $1';
    CREATE CAST (integer AS headline) WITH FUNCTION headline_of;
    CREATE FUNCTION by_cast() RETURNS headline LANGUAGE sql AS 'SELECT 1::headline';
    CREATE DOMAIN known_article AS integer CHECK (title_of(VALUE) IS NOT NULL);
    CREATE FOREIGN DATA WRAPPER wrapper;
    CREATE SERVER here FOREIGN DATA WRAPPER wrapper OPTIONS (dbname '${new URL(app.url).pathname.slice(1)}');
    CREATE FOREIGN TABLE mirrored (title text) SERVER here OPTIONS (table_name 'article');
    CREATE SCHEMA b;
    CREATE TABLE b.section (id integer, title text);
    INSERT INTO b.section VALUES (1, 'of b');`);
});

afterAll(() => app?.close());

const onLive = <Result>(work: () => Promise<Result>) => app.stages.run('live', work);
const valuesOf = (rows: object[]) => rows.flatMap((row) => Object.values(row));
const live = (sql: string, parameters?: unknown[]) => onLive(() => app.sql(sql, parameters));

describe('routes', () => {
  it.each([
    ['raw SQL', 'select title from article where id = 1', ['public one']],
    ['a view', 'SELECT title FROM teaser ORDER BY id', ['PUBLIC ONE', 'PUBLIC FOUR']],
    ['a view over a view', 'SELECT title, sections FROM outline WHERE id = 4', ['PUBLIC FOUR', '1']],
    ['a view of unversioned tables', 'SELECT title FROM frozen_visitors WHERE id = 1', ['one']],
    ['a function that reads no content', 'SELECT harmless(1)', ['one FROM article']],
    [
      'a common table with the name of a view',
      'WITH section AS (SELECT 0) SELECT sections FROM outline WHERE id = 1',
      ['2'],
    ],
    [
      'text of several bytes before a name',
      "SELECT '😀é', title FROM article WHERE id = 1",
      ['😀é', 'public one'],
    ],
    [
      'lists of literals',
      "SELECT title FROM article WHERE id IN (-1, 4,5) AND mood NOT IN ('sad', 'calm') AND 'é' IN ('é')",
      ['public four'],
    ],
    [
      'strings that look like a list',
      "SELECT 'x IN (' FROM article WHERE id = 1 AND ')' IN (')')",
      ['x IN ('],
    ],
    ['a name that looks like a list', 'TABLE "id IN (1, 2)"', ['public one']],
    ['a function with a parameter that is named like a table', "SELECT year_of('2030-01-01')", [2030]],
    ['a function that reads an entity with no draft', 'SELECT setting_title()', ['public']],
    ['an immutable function that builds SQL with no table', "SELECT doubled('21')", ['42']],
    ['a comment and nothing else', '-- FROM article', []],
  ])('%s', async (_, sql, expected) => expect(valuesOf(await live(sql))).toEqual(expected));

  it('a view entity, alone and joined, and a table in a where string', () =>
    onLive(async () => {
      expect(await app.manager.findBy(Teaser, { id: In([1, 5]) })).toMatchObject([{ title: 'PUBLIC ONE' }]);
      const joined = app.manager
        .createQueryBuilder(Visitor, 'visitor')
        .innerJoin('Teaser', 'teaser', 'teaser.id = visitor.id')
        .select('teaser.title', 'title')
        .where("visitor.id IN (SELECT article_id FROM section WHERE title = 'public')");
      expect(await joined.getRawMany()).toEqual([{ title: 'PUBLIC ONE' }]);
    }));

  it('INSERT ... SELECT, CREATE TABLE AS, a cursor and several statements in one string', () =>
    onLive(() =>
      app.manager.transaction(async (manager) => {
        await manager.query(
          'CREATE TEMPORARY TABLE seen ON COMMIT DROP AS SELECT title FROM article WHERE id = 1',
        );
        await manager.query(
          'INSERT INTO seen SELECT title FROM section WHERE id = 1; INSERT INTO seen SELECT title FROM teaser WHERE id = 4',
        );
        await manager.query(
          "UPDATE seen SET title = seen.title || '!' FROM article WHERE article.title = seen.title",
        );
        await manager.query(
          'DECLARE titles CURSOR FOR TABLE seen UNION ALL SELECT title FROM article WHERE id = 4 ORDER BY 1',
        );
        expect(valuesOf(await manager.query('FETCH ALL FROM titles')).sort()).toEqual([
          'PUBLIC FOUR',
          'public',
          'public four',
          'public one!',
        ]);
      }),
    ));

  it('a stream, and the queries of its handlers', async () => {
    const runner = app.dataSource.createQueryRunner();
    const stream = await onLive(() => runner.stream('SELECT title FROM article WHERE id = 1'));
    const reads = [];
    stream.on('data', (row) => reads.push(row, app.manager.findOneBy(Article, { id: 1 })));
    await new Promise((resolve) => stream.on('end', resolve));
    await runner.release();
    expect(await Promise.all(reads)).toMatchObject([{ title: 'public one' }, { title: 'public one' }]);

    const built = await onLive(() =>
      app.manager.createQueryBuilder(Teaser, 't').select('t.title', 'title').where('t.id = 1').stream(),
    );
    expect(await text(built.map(({ title }) => title))).toBe('PUBLIC ONE');
  });

  it("gives the application's columns for a star, also with tableName", async () => {
    for (const point of ['live', app.points.snapshot, app.points.copy] as const) {
      const rows = await app.stages.run(point, async () => [
        ...(await app.sql('SELECT * FROM section WHERE id = 1')),
        ...(await app.sql(`SELECT s.* FROM ${app.stages.tableName('Section')} s WHERE id = 1`)),
      ]);
      expect(rows.map(Object.keys)).toEqual(Array(2).fill(['id', 'article_id', 'title', 'mood']));
    }
  });

  it('statements that differ only in their lists, each with its own values and at its own point', async () => {
    const read = (point, ids: string) =>
      app.stages.run(point, async () =>
        valuesOf(await app.sql(`SELECT title FROM article WHERE id IN (${ids}) ORDER BY id`)),
      );
    for (let round = 0; round < 3; round++) {
      expect(await read('live', '1')).toEqual(['public one']);
      expect(await read('live', '4, 5, 1')).toEqual(['public one', 'public four']);
      expect(await read(app.points.snapshot, '2, 4')).toEqual(['past two']);
      expect(await read('draft', '1')).toEqual(['DRAFT']);
    }
  });

  it("a row or a domain to a function of the application's", async () => {
    const sql = `SELECT label(s) AS one, s.label AS two, (s::section).id, kind(a.code), pg_typeof(a.code)::text
      FROM section s JOIN article a ON a.id = s.article_id WHERE s.id = 1`;
    for (const point of ['live', ...Object.values(app.points)] as const) {
      const label = point === 'live' ? '1public' : '1past';
      expect(valuesOf(await app.stages.run(point, () => app.sql(sql)))).toEqual([
        label,
        label,
        1,
        'domain',
        'code',
      ]);
    }
  });

  it("keeps a view's cached results apart", async () => {
    const title = async () => (await app.manager.find(Teaser, { where: { id: 1 }, cache: true }))[0].title;
    expect([await title(), await onLive(title), await title()]).toEqual(['DRAFT', 'PUBLIC ONE', 'DRAFT']);
  });

  it('follows a view that another program has just made or changed', async () => {
    const define = (column: string) =>
      asAnotherProgram(app.url, (client) =>
        client.query(`CREATE OR REPLACE VIEW late AS SELECT ${column} FROM article WHERE id = 1`),
      );
    await define('title');
    expect(valuesOf(await live('TABLE late'))).toEqual(['public one']);
    await define("title || '!' AS title");
    expect(valuesOf(await live('TABLE late'))).toEqual(['public one!']);
  });

  it('keeps the order of statements that are sent on one connection without waiting', async () => {
    const runner = app.dataSource.createQueryRunner();
    const sent = await statementsOf(app, () =>
      Promise.all([
        onLive(() => runner.query('SELECT 1 FROM outline')),
        onLive(() => runner.query('SELECT 2')),
      ]),
    );
    await runner.release();
    expect(sent.map((sql) => sql.slice(0, 8))).toEqual(['SELECT 1', 'SELECT 2']);
  });

  it('uses the index on an enum column, and keeps modifiers', async () => {
    const plan = await onLive(() =>
      app.manager.transaction(async (manager) => {
        await manager.query('SET LOCAL enable_seqscan = off');
        return manager.query(
          'EXPLAIN SELECT DISTINCT p.a FROM (SELECT id AS a, mood AS b FROM article WHERE mood = $1) p',
          ['glad'],
        );
      }),
    );
    expect(valuesOf(plan).join()).toMatch(/Index Cond: \(mood =/);
  });

  it('a parameter that is compared with a versioned and an unversioned enum', async () =>
    expect(
      valuesOf(
        await live('SELECT a.id FROM article a, visitor v WHERE a.mood = $1 AND v.mood = $1', ['glad']),
      ),
    ).toEqual([4]));
});

describe('a query builder', () => {
  const first = () => app.manager.createQueryBuilder(Article, 'a').where('a.id = 1');

  it('gives routed SQL to an application that runs it by its own means', async () => {
    const [sql, parameters] = await onLive(async () =>
      first().select('a.title', 'title').getQueryAndParameters(),
    );
    expect(await app.sql(`SELECT * FROM (${sql}) wrapped`, [...parameters])).toEqual([
      { title: 'public one' },
    ]);
  });

  it("compares its enums with the application's, at every point", async () => {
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

  it('gives a system column on live, also beside a column that needs a cast', async () => {
    const read = () => first().select('a.xmin::text', 'age').addSelect('a.mood::text', 'mood').getRawOne();
    expect(await onLive(read)).toEqual({ age: expect.stringMatching(/^\d+$/), mood: 'calm' });
  });
});

describe('refuses as UNROUTABLE', () => {
  it.each([
    ['SELECT * FROM frozen', /materialized view frozen reads the versioned table article.*plain view/],
    ['SELECT * FROM over_frozen', /materialized view frozen/],
    ['SELECT title_of(1)', /function title_of reads the versioned table article.*in a view/],
    ['SELECT * FROM public.atomic_title()', /function atomic_title reads/],
    ['SELECT listed()', /function listed reads the versioned table article/],
    ['SELECT indirect()', /function indirect calls title_of, which reads/],
    ["SELECT dynamic('article')", /function dynamic builds SQL/],
    ['SELECT v.favourite FROM visitor v', /function favourite reads/],
    ["SELECT promised('article')", /function promised builds SQL/],
    ['SELECT 1::headline', /headline reads the versioned table article/],
    ['SELECT by_cast()', /by_cast calls headline, which reads/],
    ['SELECT 5::known_article', /known_article reads the versioned table article/],
    ['TABLE mirrored', /mirrored holds versioned rows.*foreign table/],
    ['SELECT ### 1', /### reads/],
    ['SELECT * FROM with_call', /function title_of/],
    ["SELECT query_to_xml('TABLE article', true, true, '')", /query_to_xml runs SQL/],
    ["DO 'BEGIN PERFORM FROM article; END'", /DO block reads/],
    ['SELECT FROM FROM article', /does not parse.*syntax error at or near "FROM"/],
    ['PREPARE titles AS SELECT title FROM teaser', /teaser.*prepared statement outlives/],
    ['EXECUTE titles', /prepared statement titles/],
    ['CREATE MATERIALIZED VIEW made AS TABLE article', /materialized view outlives/],
    ['COPY article TO STDOUT', /COPY \(SELECT/],
    ['SET LOCAL search_path = b; TABLE section', /one by one/],
    ["SELECT set_config('search_path', 'b', true); TABLE section", /one by one/],
    ['CREATE TEMPORARY VIEW mine AS TABLE article; TABLE mine', /one by one/],
  ])('%s', (sql, message) => expectRefusal(() => live(sql), 'UNROUTABLE', message));

  it('a search_path that leads to another table of the same name', async () => {
    await live('TABLE section');
    for (const change of [
      'SET LOCAL search_path = b, public',
      "SELECT set_config('search_path', 'b', true)",
    ]) {
      for (const read of [
        (manager) => manager.query('TABLE section'),
        (manager) => manager.find('Section'),
      ]) {
        const work = () =>
          onLive(() =>
            app.manager.transaction(async (manager) => (await manager.query(change), read(manager))),
          );
        await expectRefusal(
          work,
          'UNROUTABLE',
          /search_path leads from section to b\.section.*public\.section/,
        );
      }
    }
    expect(valuesOf(await live('SELECT title FROM b.section'))).toEqual(['of b']);
  });

  it.each(['SELECT (v).favourite FROM visitor v', 'SELECT by_field()', 'SELECT by_operator()'])(
    'the hidden call in %s',
    (sql) => expectRefusal(() => live(sql), 'UNROUTABLE', 'reads the versioned table article'),
  );

  it('in the past, a function that reads an entity with no draft', () =>
    expectRefusal(
      () => app.stages.run(app.points.snapshot, () => app.sql('SELECT setting_title()')),
      'UNROUTABLE',
      'reads the versioned table setting',
    ));

  it('a function that another program has created since a call of it failed', async () => {
    await expect(live('SELECT newest()')).rejects.toThrow('does not exist');
    await asAnotherProgram(app.url, (client) =>
      client.query(`CREATE FUNCTION newest() RETURNS text LANGUAGE sql AS 'SELECT max(title) FROM article'`),
    );
    await expectRefusal(() => live('SELECT newest()'), 'UNROUTABLE', 'function newest reads');
  });

  it("the driver's query object", () =>
    expectRefusal(() => live({ text: 'TABLE article' } as never), 'UNROUTABLE', 'as an object'));

  it('a statement that is too long or too deep, and goes on working', async () => {
    await expectRefusal(
      () => live(`SELECT '${'x'.repeat(1_000_000)}'`),
      'UNROUTABLE',
      /at most 1000000.*parameters/,
    );
    const deep = [`SELECT ${'1 + '.repeat(1001)}1`, `SELECT ${'('.repeat(20_000)}1${')'.repeat(20_000)}`];
    for (const sql of [...deep, ...Array(12).fill(`SELECT ${'1 + '.repeat(50_000)}1`)]) {
      await expectRefusal(() => live(sql), 'UNROUTABLE', /at most 1000 levels/);
    }
    expect(valuesOf(await live(`SELECT ${'1 + '.repeat(900)}id FROM article WHERE id = 4`))).toEqual([904]);
  });
});

describe('refuses as READ_ONLY_STAGE', () => {
  it.each([
    "WITH w AS (UPDATE article SET title = 'written' RETURNING id) SELECT * FROM w",
    'SELECT 1; DELETE FROM ONLY public.section',
    'SELECT retitle()',
    'CALL wipe()',
    "DO 'BEGIN TRUNCATE section; END'",
    "EXPLAIN ANALYZE UPDATE article SET title = 'written'",
    "UPDATE teaser SET mood = 'sad' WHERE false",
    'MERGE INTO section USING visitor ON true WHEN MATCHED THEN DELETE',
    "INSERT INTO setting VALUES (9, 'written')",
  ])('%s', async (sql) => {
    await expectRefusal(() => live(sql), 'READ_ONLY_STAGE', "run('draft'");
    expect(
      valuesOf(await app.sql('SELECT DISTINCT title FROM article UNION SELECT title FROM section')),
    ).toEqual(['DRAFT']);
  });

  it('a write that reaches content only through a cascade', async () => {
    await app.sql(`CREATE TABLE desk (id integer PRIMARY KEY); INSERT INTO desk VALUES (1);
      ALTER TABLE setting ADD FOREIGN KEY (id) REFERENCES desk ON DELETE CASCADE;
      CREATE FUNCTION clear_desks() RETURNS void LANGUAGE sql AS 'DELETE FROM desk'`);
    await expectRefusal(() => live('SELECT clear_desks()'), 'READ_ONLY_STAGE', 'Setting');
  });
});
