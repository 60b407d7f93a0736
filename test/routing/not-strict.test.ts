import { afterAll, beforeAll, describe, expect, it } from 'vitest';
import { doctor } from '../support/maintenance.js';
import { expectRefusal, logged } from '../support/observations.js';
import { Article, type Magazine, openMagazine, Teaser } from './support/magazine.js';

let app: Magazine;

beforeAll(async () => {
  app = await openMagazine({ strict: false });
  await app.sql(`
    CREATE FUNCTION title_of(integer) RETURNS text LANGUAGE sql AS 'SELECT title FROM article WHERE id = $1';
    CREATE FUNCTION retitle() RETURNS void LANGUAGE sql AS $$ UPDATE article SET title = 'written' $$;
    CREATE MATERIALIZED VIEW frozen AS SELECT id, title FROM article;
    CREATE TABLE receipt (id integer, title text DEFAULT title_of(1))`);
});

afterAll(() => app?.close());

const onLive = <Result>(work: () => Promise<Result>) => app.stages.run('live', work);
const first = () => app.manager.createQueryBuilder(Article, 'a').where('a.id = 1');

describe('with strict: false', () => {
  it.each([
    ['a function', (id) => `SELECT title_of(${id}) AS title`, 'function title_of'],
    ['a materialized view', (id) => `SELECT title FROM frozen WHERE id = ${id}`, 'materialized view frozen'],
    ['a default', (id) => `INSERT INTO receipt VALUES (${id}) RETURNING title`, 'default of title'],
    ['a query object', (id) => ({ text: `SELECT title FROM article WHERE id = ${id}` }), 'as an object'],
  ])('%s reads the draft, with one warning whatever its literals are', async (_, statement, subject) => {
    const read = (id: number) => onLive(() => app.sql(statement(id) as string));
    const warnings = logged('warn');
    for (const id of [1, 1, 5]) await read(id);
    expect(await read(1)).toEqual([{ title: 'DRAFT' }]);
    expect(warnings).toEqual([expect.stringMatching(new RegExp(`strict is false.*${subject}`))]);
  });

  it('the doctor lists such a statement once, and without its literals', async () => {
    logged('warn');
    for (const title of ['secret', 'private'])
      await onLive(() => app.sql(`SELECT FROM frozen WHERE title = '${title}'`));
    const advice = (await doctor(app).advise()).filter(({ subject }) => subject.includes('WHERE title'));
    expect(advice).toMatchObject([{ topic: 'warning', subject: 'SELECT FROM frozen WHERE title = $1' }]);
    expect(JSON.stringify(advice)).not.toMatch(/secret|private/);
  });

  it('all that can be routed still is, with no warning', async () => {
    const warnings = logged('warn');
    await onLive(async () => {
      expect(await app.sql('SELECT title FROM article WHERE id = 1')).toEqual([{ title: 'public one' }]);
      expect(await app.manager.findBy(Teaser, { id: 1 })).toMatchObject([{ title: 'PUBLIC ONE' }]);
      const inSelect = first().select('(SELECT title FROM section WHERE id = 1)', 'title');
      expect(await inSelect.getRawMany()).toEqual([{ title: 'public' }]);
      await app.publishing.status(await first().getOne());
    });
    expect(warnings).toEqual([]);
  });

  it('only the part of a statement that cannot be routed reads the draft', async () => {
    logged('warn');
    const sql =
      'SELECT a.title AS routed, f.title AS frozen, title_of(id) FROM frozen f JOIN article a USING (id) WHERE id = 1';
    expect(await onLive(() => app.sql(sql))).toEqual([
      { routed: 'public one', frozen: 'DRAFT', title_of: 'DRAFT' },
    ]);
  });

  it.each(['SELECT retitle()', "SELECT 1; UPDATE article SET title = 'written'"])('%s may not write', (sql) =>
    expectRefusal(() => onLive(() => app.sql(sql)), 'READ_ONLY_STAGE', "run('draft'"),
  );

  it("a statement that does not parse gets PostgreSQL's own error", async () => {
    logged('warn');
    for (const read of [() => app.sql('SELECT FROM FROM'), () => first().andWhere('FROM FROM').getMany()])
      await expect(onLive(read)).rejects.toMatchObject({ name: 'QueryFailedError', code: '42601' });
  });
});
