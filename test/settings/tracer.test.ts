import pg from 'pg';
import { describe, expect, it, onTestFinished, vi } from 'vitest';
import { type Application, boot } from '../support/application.js';
import { expectRefusal } from '../support/observations.js';
import { EDITOR_A, outline, publishedPage } from '../support/scenes.js';
import { Page } from '../support/site.js';

type Comment = (sql: string) => string;

const COMMENTS: Record<string, Comment> = {
  before: (sql) => `/*dddbs='site',traceparent='00-1-2-01'*/ ${sql}`,
  'on lines before': (sql) => `-- route: /pages/*\n/* one */\n/** two **/ ${sql}`,
  after: (sql) => `${sql} /*traceparent='00-1-2-01'*/`,
};

const TRACERS: Record<string, (app: Application, comment: Comment) => void> = {
  'the driver': (_, comment) => {
    const { query } = pg.Client.prototype;
    const spy = vi.spyOn(pg.Client.prototype, 'query').mockImplementation(function (sql, ...rest) {
      const { text } = sql as unknown as pg.QueryConfig;
      const commented = text ? Object.assign(sql, { text: comment(text) }) : comment(sql);
      return query.call(this, commented, ...rest);
    });
    onTestFinished(() => spy.mockRestore());
  },
  'the query runner': ({ dataSource }, comment) => {
    const createQueryRunner = dataSource.createQueryRunner.bind(dataSource);
    dataSource.createQueryRunner = (mode) => {
      const runner = createQueryRunner(mode);
      const query = runner.query.bind(runner);
      return Object.assign(runner, { query: (sql: string, ...rest) => query(comment(sql), ...rest) });
    };
  },
};

describe.each(Object.keys(TRACERS))('a tracer in %s', (tracer) => {
  it.each(Object.keys(COMMENTS))('changes nothing with a comment %s each statement', async (place) => {
    const app = await boot();
    TRACERS[tracer](app, COMMENTS[place]);
    const { page } = await publishedPage(app);

    await app.authors.run(EDITOR_A, () => app.manager.update(Page, page.id, { title: 'signed' }));
    expect((await app.history.revisions(page)).items[0].author).toEqual(EDITOR_A);
    expect(await outline(app, page, 'live')).toBe('page: block [image]');

    await app.stages.writeLive(() => app.manager.save(Page, { id: page.id, title: 'live' }));
    expect(await outline(app, page, 'live')).toBe('live: block [image]');

    const rawWrite = () => app.stages.run('live', () => app.sql(`UPDATE page SET title = 'raw'`));
    await expectRefusal(rawWrite, 'READ_ONLY_STAGE', 'Page');
  });
});

it('takes no string literal for a tag', async () => {
  const app = await boot();
  const { page } = await publishedPage(app);
  await app.sql(`/* trace */ UPDATE page SET title = '*/ /*snapshots:{"mode":"live"}*/'`);
  expect(await outline(app, page, 'live')).toBe('page: block [image]');
});
