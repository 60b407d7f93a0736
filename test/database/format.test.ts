import { createHash } from 'node:crypto';
import { DoctorService, ref } from 'nestjs-snapshots';
import { EntitySchema } from 'typeorm';
import { describe, expect, it } from 'vitest';
import { MIGRATIONS } from '../../lib/database/migrations/index.js';
import { readAll } from '../feed/support/feed.js';
import { migrator } from '../migration/migrator.js';
import { type Application, boot } from '../support/application.js';
import { expectRefusal } from '../support/observations.js';
import { Article, ENTITIES, Section, Setting } from './dumps/entities.js';
import { loadDump, open } from './dumps/load-dump.js';

/** A database that has run a migration never runs it again, so a change of format is always a new one. */
const RELEASED = {
  1: '08ed083777ae68e3ada8fd73cff24e7d75bc523cfc16441a7da44e1c9050554a',
  2: 'c70216d9f76f7d7004c4b6b935504ffa539ceea0460b4f7c26fbbde85f122098',
  3: '92b0fbb8c6ddc50558af5fa604dd35aa8671f0cfafc2f3ee2883c7cdf992e8fc',
};

const article = ref(Article, 1);

async function outline({ stages, manager }: Application, point): Promise<string[]> {
  const [{ title, kind, sections, tags }] = await stages.run(point, () =>
    manager.find(Article, { relations: { sections: true, tags: true }, order: { sections: { id: 'ASC' } } }),
  );
  return [title, kind, ...sections.map(({ text }) => text), ...tags.map(({ name }) => name)];
}

function definitions({ sql }: Application) {
  return sql(`
    SELECT concat_ws(' ', table_name, column_name, udt_name, is_nullable, column_default, collation_name) AS definition
    FROM information_schema.columns WHERE table_schema = 'snapshots'
    UNION ALL SELECT indexdef FROM pg_indexes WHERE schemaname = 'snapshots'
    UNION ALL SELECT pg_get_triggerdef(oid) FROM pg_trigger WHERE NOT tgisinternal
    UNION ALL SELECT format('%s.%s(%s) %s', pronamespace::regnamespace, proname, pg_get_function_arguments(oid), pg_get_function_result(oid))
    FROM pg_proc WHERE pronamespace::regnamespace::text LIKE 'snapshots%'
    ORDER BY 1`);
}

it('keeps the text of every released migration', () => {
  const hashes = MIGRATIONS.map(({ number, sql }) => [
    number,
    createHash('sha256').update(sql).digest('hex'),
  ]);
  expect(Object.fromEntries(hashes), 'Add a migration, its hash and its dump; change no earlier one').toEqual(
    RELEASED,
  );
});

describe.each(Object.keys(RELEASED).map(Number))('a dump of format %i', (format) => {
  // The mark makes boot take the upgrade's whole path, even while the dump's routines are still the current ones.
  const OLDER = `UPDATE snapshots.installation SET routines = 'of an earlier version'`;

  it('opens with its history, live and releases, and takes new work', async () => {
    const app = await open(await loadDump(format, OLDER));
    const { history, publishing, releases } = app;
    const first = ['First', 'news', 'Opening', 'Closing', 'old'];
    const second = ['Second', 'essay', 'Opening', 'new'];

    const snapshots = (await history.snapshots(article)).items;
    expect(snapshots.map(({ message, author }) => `${message} by ${author.name}`)).toEqual([
      'Saved by Editor B',
      'Published by Editor B',
      'Saved by Editor B',
      'Published by Editor A',
      'Saved by Editor A',
    ]);
    expect((await history.revisions(article)).items).toMatchObject([
      { version: 2, data: { title: 'Second' } },
      {
        version: 1,
        data: {
          title: 'First',
          meta: { words: ['żółw', "it's"] },
          due: new Date('2020-02-03T04:05:06.789Z'),
          secret: null,
        },
      },
    ]);
    expect((await history.revisions(ref(Section, 2))).items.map(({ action }) => action)).toEqual([
      'DELETED',
      'CREATED',
    ]);
    const theme = await history.revisions(ref(Setting, { scope: 'site', name: 'theme' }));
    expect(theme.items.map(({ data }) => data.value)).toEqual(['dark', 'light']);
    expect((await history.deleted(Article)).items).toMatchObject([{ id: 2, title: 'Deleted' }]);
    expect((await releases.list()).items).toMatchObject([
      { number: '1.1.0', copied: true, releasedAt: null },
      { number: '1.0.0', message: 'Launch', metadata: { ticket: 1 }, releasedAt: expect.any(Date) },
    ]);
    expect(await outline(app, 'live')).toEqual(second);
    expect(await publishing.getPublishableObjects(article)).toMatchObject([
      { title: 'Pending', action: 'MODIFIED' },
    ]);

    await history.rollback(article, { snapshot: snapshots.at(-1).id });
    await publishing.publish(article);

    expect(await outline(app, 'live')).toEqual(first);
    expect(await outline(app, { release: '1.0.0' })).toEqual(first);
    expect(await outline(app, { release: '1.1.0' })).toEqual(second);
    expect(await outline(app, { snapshot: snapshots[2].id })).toEqual(second);
    expect((await history.revisions(article)).items.map(({ version }) => version)).toEqual([3, 2, 1]);
    expect(await app.nest.get(DoctorService).check()).toEqual([]);
  });

  it('has a feed that tells all that is live', async () => {
    const app = await open(await loadDump(format, OLDER));
    const mirror = new Set();
    for (const { type, id, action } of (await readAll(app)).flatMap(({ records }) => records)) {
      const name = `${type} ${JSON.stringify(id)}`;
      if (action === 'UNPUBLISHED' || action === 'DELETED') mirror.delete(name);
      else mirror.add(name);
    }
    expect([...mirror].sort()).toEqual([
      'Article 1',
      'Section 1',
      'Setting {"scope":"site","name":"theme"}',
      'Tag "new"',
    ]);
  });

  it('takes a SnapshotMigration before its first boot, as a deployment does', async () => {
    const url = await loadDump(format, OLDER);
    await (await migrator(url, (m) => m.transform('section', { text: 'upper(text)' }))).up();
    const app = await open(url);
    expect(await outline(app, 'live')).toEqual(['Second', 'essay', 'OPENING', 'new']);
    expect(await outline(app, { release: '1.0.0' })).toEqual(['First', 'news', 'OPENING', 'CLOSING', 'old']);
    expect(await app.nest.get(DoctorService).check()).toEqual([]);
  });

  it('is upgraded to what a new install makes', async () => {
    const upgraded = await open(await loadDump(format, OLDER));
    expect(await definitions(upgraded)).toEqual(await definitions(await boot({ entities: ENTITIES })));
  });

  it('keeps the history and the pending edit of a table that the same deployment renames', async () => {
    const url = await loadDump(format, `${OLDER}; ALTER TABLE public.section RENAME TO part`);
    const entity = new EntitySchema<object>({
      name: 'Part',
      columns: { id: { type: 'integer', primary: true }, text: { type: 'text' } },
    } as never);
    const app = await boot({
      url,
      entities: [entity],
      options: { content: [{ entity }] },
      typeorm: { synchronize: false },
    });
    expect(await app.stages.run('live', () => app.manager.findBy(entity, { id: 1 } as object))).toEqual([
      { id: 1, text: 'Opening' },
    ]);
    expect((await app.history.revisions(ref('Part', 1))).items.at(-1).data.text).toBe('Opening');
  });

  it("is not upgraded under install: 'verify'", async () => {
    await expect(open(await loadDump(format, OLDER), { install: 'verify' })).rejects.toMatchObject({
      code: 'SCHEMA_DRIFT',
      message: expect.stringContaining('another version'),
    });
  });
});

// This is what that code asks, before it changes anything.
it.each([1, 2])('an upgraded database turns the code of format %i away', async (format) => {
  const { sql } = await open(await loadDump(format));
  const [refusal] = await sql(
    `SELECT EXISTS (SELECT FROM snapshots.migration WHERE number > $1 AND breaking) AS "isNewer",
         EXISTS (SELECT FROM snapshots.installation WHERE routines = 'its own') AS "isCurrent"`,
    [format],
  );
  expect(refusal).toEqual({ isNewer: true, isCurrent: false });
});

describe('a database of a newer format', () => {
  async function newer(breaking: boolean): Promise<string> {
    const { url, sql } = await open(await loadDump(MIGRATIONS.at(-1).number));
    await sql(`INSERT INTO snapshots.migration (number, breaking) VALUES (999, ${breaking});
      UPDATE snapshots.installation SET routines = 'of a later version', signatures = signatures || '{added}'`);
    return url;
  }

  it.each(['auto', 'verify'])('is refused under install: %s', async (install) => {
    await expect(open(await newer(true), { install })).rejects.toMatchObject({
      code: 'NEWER_FORMAT',
      message: expect.stringMatching(/newer storage format.*Upgrade the package/),
    });
  });

  it('opens if its later migrations are not breaking', async () => {
    expect(await outline(await open(await newer(false)), 'live')).toContain('Second');
  });
});

describe('the functions of a later version', () => {
  const replaceThem = (app: Application, signatures: string) =>
    app.sql(`UPDATE snapshots.installation
      SET replaced_routines = ARRAY[routines], routines = 'of a later version', signatures = ${signatures}`);
  const routinesOf = ({ sql }: Application) => sql('SELECT routines FROM snapshots.installation');

  it('are kept if they have every signature of this one, and turn it away if they lack one', async () => {
    const app = await boot({ entities: ENTITIES });
    await replaceThem(app, `signatures || '{added}'`);
    await open(app.url);

    await app.sql(`UPDATE snapshots.installation SET signatures = signatures[2:]`);
    await expectRefusal(() => open(app.url), 'NEWER_FORMAT', 'Upgrade the package');
    const migration = await migrator(app.url, (m) => m.transform('section', { text: 'upper(text)' }));
    await expectRefusal(migration.up, 'NEWER_FORMAT', 'Upgrade the package');
    expect(await routinesOf(app)).toEqual([{ routines: 'of a later version' }]);
  });
});

it('drops a function that only an earlier version had', async () => {
  const before = await boot({ entities: ENTITIES });
  const expected = await definitions(before);
  await before.sql(`CREATE FUNCTION snapshots.retired() RETURNS integer RETURN 1;
    UPDATE snapshots.installation SET routines = 'of an earlier version', signatures = signatures || '{retired}'`);
  expect(await definitions(await open(before.url))).toEqual(expected);
});
