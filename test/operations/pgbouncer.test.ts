import { describe, expect, it, onTestFinished, vi } from 'vitest';
import { logged } from '../support/observations.js';
import { Block, Page } from '../support/site.js';
import { Editors } from './support/editors.js';
import { expectInvariants } from './support/invariants.js';
import { startPgBouncer } from './support/servers.js';
import { bootSite, createSite, editFirstPage, page, stampsAt } from './support/stamped-site.js';

async function bootBehindPgBouncer() {
  const pooler = await startPgBouncer(await createSite());
  return { pooler, app: await bootSite(pooler.url) };
}

describe('through PgBouncer in transaction mode, with one server connection', () => {
  it('gives each write its own author, and none to a write by nobody', async () => {
    const { app } = await bootBehindPgBouncer();
    const write = (slug: string) => app.manager.update(Page, 1, { slug });

    await app.authors.run({ type: 'User', id: 'A' }, () => write('a'));
    await app.authors.run({ type: 'User', id: 'B' }, () => app.manager.save(Page, { id: 1, slug: 'b' }));
    await write('nobody');

    const { items } = await app.history.revisions(page(1), { limit: 3 });
    expect(items.reverse().map(({ data, author }) => [data.slug, author?.id])).toEqual([
      ['a', 'A'],
      ['b', 'B'],
      ['nobody', undefined],
    ]);
    await expectInvariants(app);
  });

  it('sends no extra statement for a read that is repeated within a second', async () => {
    const { app, pooler } = await bootBehindPgBouncer();
    const second = await editFirstPage(app, 'second');
    await editFirstPage(app, 'third');
    vi.useFakeTimers({ toFake: ['Date'] });
    onTestFinished(() => void vi.useRealTimers());

    for (const [point, title] of [
      ['draft', 'third'],
      ['live', 'first'],
      [second, 'second'],
    ] as const) {
      const read = () => app.stages.run(point, () => app.manager.findBy(Page, { id: 1 }));
      // In a stage, the first read looks up the table and the point.
      if (point !== 'draft') await read();
      const before = await pooler.statementCount();
      expect(await app.authors.run({ type: 'User', id: 'A' }, read)).toMatchObject([{ title }]);
      expect((await pooler.statementCount()) - before).toBe(1);
    }
  });

  it('reads a preview for many clients at once', async () => {
    const { app } = await bootBehindPgBouncer();
    await editFirstPage(app, 'second');
    const { token } = await app.previews.create({ record: page(1) });

    const read = () => app.stages.run({ preview: token }, () => app.manager.findBy(Page, { id: 1 }));
    const found = await Promise.all(Array.from({ length: 8 }, read));
    expect(found.flat().map(({ title }) => title)).toEqual(Array(8).fill('second'));
  });

  it('gives one warning with preparedReads, and each statement its own rows', async () => {
    const pooler = await startPgBouncer(await createSite());
    const app = await bootSite(pooler.url, { options: { preparedReads: true } });
    const point = await editFirstPage(app, 'second');
    await editFirstPage(app, 'third');
    const warnings = logged('warn');

    const read = (id: number) =>
      app.stages.run(point, async () => {
        const [{ title }] = await app.manager.findBy(Page, { id });
        return [title, await app.manager.countBy(Block, { pageId: id })];
      });
    for (let round = 0; round < 5; round++) {
      expect(await Promise.all([1, 2, 1].map(read))).toEqual([
        ['second', 2],
        ['first', 2],
        ['second', 2],
      ]);
    }
    expect(warnings).toEqual([expect.stringContaining('preparedReads is switched off')]);
  });

  it('installs, publishes, rolls back and copies a release, and leaves nothing in the session', async () => {
    const { app } = await bootBehindPgBouncer();
    const editors = new Editors([app]);

    await editFirstPage(app, 'second');
    await app.publishing.publish(page(1));
    await app.releases.create({ number: '1.0.0', copy: true });
    await editors.work({ editors: 7, rounds: 7 });

    expect(editors.failures).toEqual([]);
    expect(await stampsAt(app, { release: '1.0.0' })).toEqual(['second']);
    await editors.expectSavedEdits();
    await expectInvariants(app);
    expect(
      await app.sql(`SELECT name FROM pg_settings WHERE source = 'session' AND name NOT IN ('application_name', 'transaction_isolation')
        UNION ALL SELECT name FROM pg_prepared_statements
        UNION ALL SELECT locktype FROM pg_locks WHERE locktype = 'advisory' AND pid = pg_backend_pid()
        UNION ALL SELECT relname FROM pg_class WHERE relnamespace = pg_my_temp_schema()`),
    ).toEqual([]);
  });
});
