// What the code of format 1 has left behind, and the upgrade mends. The dumps have that code's functions.
import { ref, Scheduler } from 'nestjs-snapshots';
import { EntitySchema } from 'typeorm';
import { describe, expect, it } from 'vitest';
import { ManualScheduler } from '../admin/support/admin.js';
import { migrator } from '../migration/migrator.js';
import { boot } from '../support/application.js';
import { doctor } from '../support/maintenance.js';
import { asAnotherProgram, expectRefusal, logged } from '../support/observations.js';
import { NamedTree, treeEntity } from '../trees/support/trees.js';
import { Article } from './dumps/entities.js';
import { loadDump, open } from './dumps/load-dump.js';

const MIGRATED = { synchronize: false };

/** Runs each statement in a transaction of its own. */
async function run(url: string, statements: string[]): Promise<string> {
  await asAnotherProgram(url, async (client) => {
    for (const statement of statements) await client.query(statement);
  });
  return url;
}

describe('a rename that a boot took for a drop and an add', () => {
  const BOOT = 'SELECT snapshots.refresh()';
  const RESTORE = 'UPDATE snapshots.content_table SET relation = 0';
  const RENAME = 'ALTER TABLE section RENAME text TO body';

  /** Boots with these columns of `section`, and reads them at a point. */
  async function upgraded(url: string, ...names: string[]) {
    const columns = Object.fromEntries(names.map((name) => [name, { type: 'text' }]));
    const entity = new EntitySchema<object>({
      name: 'Section',
      columns: { id: { type: 'integer', primary: true }, ...columns },
    } as never);
    const options = { content: [{ entity }] };
    const app = await boot({ url, entities: [entity], options, typeorm: MIGRATED });
    const at = async (point) => {
      const rows = await app.stages.run(point, () =>
        app.manager.find(entity, { order: { id: 'ASC' } } as object),
      );
      return rows.map((row) => names.map((name) => row[name]).join());
    };
    return { app, at };
  }

  it('is mended, and the pending edit stays pending', async () => {
    const { app, at } = await upgraded(await run(await loadDump(1), [RESTORE, RENAME, BOOT]), 'body');
    expect(await at({ release: '1.0.0' })).toEqual(['Opening', 'Closing']);
    expect([(await at('live'))[0], (await at('draft'))[0]]).toEqual(['Opening', 'Pending']);
    expect(await doctor(app).check()).toEqual([]);
  });

  it('is mended in a database of format 2 too, before a SnapshotMigration works on the column', async () => {
    // This version follows such a rename, so it is shown a column that it cannot recognise.
    const url = await run(await loadDump(2), [
      RENAME,
      `INSERT INTO snapshots.content_column (table_id, name, ordinal, type, read_type, collated)
       SELECT table_id, 'body', ordinal, type, read_type, collated FROM snapshots.content_column WHERE name = 'text'`,
      `UPDATE snapshots.content_column SET dropped = true WHERE name = 'text'`,
      `UPDATE snapshots.content_table SET fill = '{"body": null}' WHERE table_name = 'section'`,
      `SELECT snapshots.complete_revisions(content, 'body') FROM snapshots.content_table content WHERE table_name = 'section'`,
    ]);
    await (await migrator(url, (m) => m.transform('section', { body: 'upper(body)' }))).up();
    const { at } = await upgraded(url, 'body');
    expect(await at({ release: '1.0.0' })).toEqual(['OPENING', 'CLOSING']);
  });

  it('is mended for two columns that had the same values at that time', async () => {
    const url = await run(await loadDump(1), [
      'ALTER TABLE section ADD maker text, ADD editor text',
      BOOT,
      `UPDATE section SET maker = 'a', editor = 'b'`,
      `INSERT INTO snapshots.publication (tick, commit_id, revision, table_id, changed, key)
       SELECT tick, commit_id, tick, table_id, true, key FROM snapshots.head(2, '1')`,
      `UPDATE section SET editor = 'a'`,
      RESTORE,
      'ALTER TABLE section RENAME maker TO made; ALTER TABLE section RENAME editor TO edited',
      BOOT,
    ]);
    const { at } = await upgraded(url, 'made', 'edited');
    expect((await at('live'))[0]).toBe('a,b');
  });

  it.each([
    ['both were empty', 'NULL'],
    ['a write gave the new one the same value', `'same'`],
  ])('is not assumed for two columns, just because %s', async (_, value) => {
    const url = await run(await loadDump(1), [
      'ALTER TABLE section ADD secret text',
      BOOT,
      `UPDATE section SET secret = 'hidden'`,
      `INSERT INTO snapshots.publication (tick, commit_id, revision, table_id, changed, key)
       SELECT tick, commit_id, tick, table_id, true, key FROM snapshots.head(2, '1')`,
      `UPDATE section SET secret = ${value}`,
      'ALTER TABLE section ADD note text',
      BOOT,
      `UPDATE section SET note = ${value}, text = CASE WHEN secret IS NULL THEN 'Edited' ELSE text END`,
      'ALTER TABLE section DROP secret',
      BOOT,
      // A restore numbers the columns anew.
      `UPDATE snapshots.content_column SET ordinal = ordinal - 1 WHERE name = 'note'`,
    ]);
    const { at } = await upgraded(url, 'note');
    expect((await at('live'))[0]).toBe('');
  });
});

it.each([
  [1, 'is unreadable for all'],
  [2, 'stays readable for the records that have lost nothing'],
])('a point that format %i has pruned %s', async (format) => {
  const app = await open(
    await loadDump(
      format,
      `UPDATE snapshots.installation SET pruned_draft = int8multirange(int8range(0, nextval('snapshots.clock')))`,
    ),
  );
  const [{ id }] = await app.sql('SELECT min(id)::text AS id FROM snapshots.snapshot');
  const read = () => app.history.getAtSnapshot(ref(Article, 1), { snapshot: id });
  if (format === 1) await expectRefusal(read, 'PRUNED', 'pruned');
  else expect(await read()).toMatchObject({ title: 'First' });
});

it('a publish tied to an etag survives the upgrade from a version in which nodes owned their closure rows', async () => {
  const table = { schema: null, staged: true, excluded: [], ignored: [], kinds: {}, ends: [], owns: [] };
  const owning = { schema: null, ownerColumns: ['id'], ownerMatch: {}, ownedMatch: {}, heldByOwned: true };
  const owns = [
    { ...owning, name: 'topic', property: 'children', ownedColumns: ['parentId'] },
    { ...owning, name: 'topic_closure', property: '', ownedColumns: ['id_descendant'] },
  ];
  const model = {
    baseline: 'draft',
    unversioned: [],
    tables: [
      { ...table, name: 'topic', type: 'Topic', isLink: false, keyColumns: ['id'], owns },
      {
        ...table,
        name: 'topic_closure',
        type: 'topic_closure',
        isLink: true,
        keyColumns: ['id_ancestor', 'id_descendant'],
      },
    ],
  };
  const url = await run(await loadDump(1), [
    `CREATE TABLE topic (id serial PRIMARY KEY, name text NOT NULL, text text NOT NULL DEFAULT '', "parentId" integer REFERENCES topic);
     CREATE TABLE topic_closure (id_ancestor integer, id_descendant integer, PRIMARY KEY (id_ancestor, id_descendant));
     INSERT INTO topic (name, "parentId") VALUES ('kept', NULL), ('a', 1), ('edited', NULL), ('b', 3);
     INSERT INTO topic_closure VALUES (1, 1), (2, 2), (3, 3), (4, 4), (1, 2), (3, 4)`,
    `SET check_function_bodies = off; SELECT snapshots.install('${JSON.stringify(model)}')`,
    `INSERT INTO snapshots.schedule (id, run_at, table_id, key, action, if_match, draft_mark)
     SELECT 9000 + root, now(), content.id, root, 'publish', 'an etag', (
       SELECT md5(sum(hashtextextended(n.table_id || ' ' || n.tick || ' ' || n.key, 0))::text)
       FROM unnest(snapshots.walk_down(
         snapshots.heads(ARRAY[content.id], ARRAY[root::text]), false, 9223372036854775807, '{99,99}')) n)
     FROM snapshots.content_table content, unnest(ARRAY[1, 3]) root
     WHERE content.table_name = 'topic'`,
    `UPDATE topic SET text = 'later' WHERE name = 'b'`,
  ]);

  logged('error');
  const [scheduler, entity] = [new ManualScheduler(), treeEntity('closure-table', true)];
  const options = { scheduling: true, providers: [{ provide: Scheduler, useValue: scheduler }] };
  const app = await boot({ url, entities: [entity], options, typeorm: MIGRATED });
  for (const id of ['9001', '9003']) await scheduler.run(id);
  expect(await new NamedTree(app, entity).outline('live')).toBe('kept[a]');
});

it('pins a member of a batch that was added again, and went on following the draft', async () => {
  const ADD = `SELECT snapshots.keep_choice(9000, jsonb_build_object('action', 'publish', 'table_id', 2, 'key', '1',
    'live', false, 'cut', 9223372036854775807), true, false, ROW(100, 100)::snapshots.limits)`;
  const url = await run(await loadDump(2), [
    `INSERT INTO snapshots.batch (id, version, created_at, name) VALUES (9000, 9000, now(), 'Spring')`,
    ADD,
    `UPDATE section SET text = 'Chosen' WHERE id = 1`,
    ADD,
    `UPDATE section SET text = 'Later' WHERE id = 1`,
  ]);
  const app = await open(url);
  const read = () => app.manager.query('SELECT text FROM section WHERE id = 1');
  expect(await app.stages.run({ batch: 9000 }, read)).toEqual([{ text: 'Chosen' }]);
});

it('publishes what a batch of format 2 showed, and keeps a hotfix of another field', async () => {
  const url = await run(await loadDump(2), [
    `INSERT INTO snapshots.batch (id, version, created_at, name) VALUES (9000, 9000, now(), 'Spring')`,
    `UPDATE article SET title = 'Chosen' WHERE id = 1`,
    `SELECT snapshots.keep_choice(9000, jsonb_build_object('action', 'publish', 'table_id', id, 'key', '1',
       'live', false, 'cut', 9223372036854775807), true, false, ROW(100, 100)::snapshots.limits)
     FROM snapshots.content_table WHERE table_name = 'article'`,
    `UPDATE article SET title = 'Later' WHERE id = 1`,
  ]);
  const app = await open(url);
  await app.publishing.hotfix(ref(Article, 1), { kind: 'news' });
  await app.batches.publish(9000);

  const read = () =>
    app.sql('SELECT title, kind, text FROM article JOIN section ON "articleId" = article.id');
  expect(await app.stages.run('live', read)).toEqual([{ title: 'Chosen', kind: 'news', text: 'Pending' }]);
});
