import { readFileSync } from 'node:fs';
import { ref } from 'nestjs-snapshots';
import { DataSource, EntitySchema, type QueryRunner } from 'typeorm';
import { describe, expect, it } from 'vitest';
import { ENTITIES } from '../database/dumps/entities.js';
import { type Application, boot, emptyDatabase } from '../support/application.js';
import { doctor } from '../support/maintenance.js';
import { asAnotherProgram, logged } from '../support/observations.js';
import { EDITOR_A, statesOf } from '../support/scenes.js';
import { Block, Image, seedPage } from '../support/site.js';
import { migrator, notes, reboot, valuesAt } from './migrator.js';

const text = { type: 'text' };
const [first, second] = [ref('Note', 1), ref('Note', 2)];
const WITH_SLUG = () => notes({ title: text, slug: text });

const ADD = 'ALTER TABLE note ADD slug text';
const FILL = 'UPDATE note SET slug = lower(title)';
const REQUIRE = 'ALTER TABLE note ALTER slug SET NOT NULL';

const FILL_HELPER = ['ALTER TABLE note ADD helper text', 'UPDATE note SET helper = lower(title)'];
const UNDER_ANOTHER_NAME = [...FILL_HELPER, 'ALTER TABLE note RENAME helper TO slug'];
const THROUGH_A_HELPER = [
  ADD,
  ...FILL_HELPER,
  'UPDATE note SET slug = helper',
  'ALTER TABLE note DROP helper',
];

type Step = string | ((runner: QueryRunner) => Promise<unknown>);

/** Runs a plain TypeORM migration, as a deployment does. */
async function migrate(url: string, steps: Step[], transaction: 'all' | 'none' = 'all'): Promise<void> {
  class Plain {
    name = `Plain${Date.now()}`;
    async up(runner: QueryRunner): Promise<void> {
      for (const step of steps) await (typeof step === 'string' ? runner.query(step) : step(runner));
    }
  }
  const dataSource = await new DataSource({ type: 'postgres', url, migrations: [Plain] }).initialize();
  await dataSource.runMigrations({ transaction }).finally(() => dataSource.destroy());
}

async function fillRowByRow(runner: QueryRunner): Promise<void> {
  for (const { id, title } of await runner.query('SELECT id, title FROM note')) {
    await runner.query('UPDATE note SET slug = $1 WHERE id = $2', [title.toLowerCase(), id]);
  }
}

/** Two published notes, "One" and "Two". */
async function publishedNotes(): Promise<Application> {
  const app = await boot(notes({ title: text }));
  await app.sql(`INSERT INTO note (title) VALUES ('One'), ('Two')`);
  for (const note of [first, second]) await app.publishing.publish(note);
  return app;
}

function warningsOfBackfills(): () => string[] {
  const warnings = logged('warn');
  return () => warnings.filter((warning) => /migration/i.test(warning));
}

const retitleSecond = (app: Application, title = 'Secret') => app.manager.update('Note', 2, { title });

describe('a backfill of published records', () => {
  it.each<[string, Step[], 'all' | 'none']>([
    ['in one transaction', [ADD, FILL, REQUIRE], 'all'],
    ['in several transactions', [ADD, FILL, REQUIRE], 'none'],
    ['in one query', [[ADD, FILL, REQUIRE].join(';')], 'all'],
    ['row by row', [ADD, fillRowByRow, REQUIRE], 'all'],
    ['row by row in several transactions', [ADD, fillRowByRow, REQUIRE], 'none'],
    ['in two passes', [ADD, 'UPDATE note SET slug = title', 'UPDATE note SET slug = lower(slug)'], 'all'],
    [
      'over a default',
      [`${ADD} NOT NULL DEFAULT ''`, FILL, 'ALTER TABLE note ALTER slug DROP DEFAULT'],
      'all',
    ],
    ['by a change of type', [ADD, 'ALTER TABLE note ALTER slug TYPE text USING lower(title)'], 'all'],
    ['under another name', UNDER_ANOTHER_NAME, 'all'],
    ['through a column that is dropped again', THROUGH_A_HELPER, 'none'],
  ])('reaches live and the releases, and leaves them published: %s', async (_, steps, transaction) => {
    const before = await publishedNotes();
    await before.releases.create({ number: '1.0.0', copy: true });
    await migrate(before.url, steps, transaction);
    expect(await statesOf(before, first, second)).toEqual(['published', 'published']);

    const warnings = warningsOfBackfills();
    const app = await reboot(before, WITH_SLUG());
    expect(await valuesAt(app, 'live', 'slug')).toEqual(['one', 'two']);
    expect(await valuesAt(app, { release: '1.0.0' }, 'slug')).toEqual(['one', 'two']);
    expect(await statesOf(app, first, second)).toEqual(['published', 'published']);
    expect(await app.publishing.getActivityFeed(first)).toEqual([]);
    expect(await doctor(app).check()).toEqual([]);
    expect(warnings()).toEqual([]);

    await app.manager.update('Note', 1, { title: 'Edited', slug: 'edited' });
    await app.publishing.revertToLive(first);
    expect(await app.manager.findOneBy('Note', { id: 1 })).toEqual({ id: 1, title: 'One', slug: 'one' });
  });

  it('reaches live while the old application goes on editing and publishing', async () => {
    const before = await publishedNotes();
    await before.sql(ADD);
    await before.manager.update('Note', 1, { title: 'Uno' });
    await before.publishing.publish(first);
    await migrate(before.url, [FILL, REQUIRE]);
    await retitleSecond(before);
    await before.close();

    const app = await boot({ ...WITH_SLUG(), url: before.url, typeorm: { synchronize: false } });
    expect(await valuesAt(app, 'live', 'slug')).toEqual(['uno', 'two']);
    expect(await statesOf(app, first, second)).toEqual(['published', 'modified']);
  });

  it('reaches live if an earlier deployment added the column, but takes no edit of it along', async () => {
    const before = await publishedNotes();
    await before.sql(ADD);
    const between = await reboot(before, WITH_SLUG());
    await between.manager.update('Note', 2, { slug: 'secret' });
    await migrate(before.url, [`${FILL} WHERE slug IS NULL`, REQUIRE]);

    const warnings = warningsOfBackfills();
    const app = await reboot(between, WITH_SLUG());
    expect(await valuesAt(app, 'live', 'slug')).toEqual(['one', null]);
    expect(warnings()).toEqual([expect.stringContaining('SnapshotMigration')]);
  });
});

describe('a backfill beside a pending edit', () => {
  it.each<[string, Step[]]>([
    ['an UPDATE', [ADD, FILL, REQUIRE]],
    ['an UPDATE of a column that may be null', [ADD, FILL]],
    ['a program', [ADD, fillRowByRow, REQUIRE]],
    ['a second pass', [ADD, 'UPDATE note SET slug = title', 'UPDATE note SET slug = lower(slug)']],
    ['the whole row', [ADD, `UPDATE note SET slug = lower(to_jsonb(note) ->> ('tit' || 'le'))`]],
    ['a change of type', [ADD, 'ALTER TABLE note ALTER slug TYPE text USING lower(title)']],
    ['a column that is renamed', UNDER_ANOTHER_NAME],
    ['a column that is dropped again', THROUGH_A_HELPER],
    ['a CASE on the key', [ADD, `UPDATE note SET slug = CASE id WHEN 1 THEN 'one' ELSE 'secret' END`]],
    ['a map of the keys', [ADD, `UPDATE note SET slug = '{"1":"one","2":"secret"}'::jsonb ->> id::text`]],
    ['an UPDATE over a random default', [`${ADD} DEFAULT md5(random()::text)`, FILL]],
    [
      'a function',
      [
        ADD,
        'CREATE FUNCTION slug_of(integer) RETURNS text RETURN (SELECT lower(title) FROM note WHERE id = $1)',
        'UPDATE note SET slug = slug_of(id)',
      ],
    ],
  ])('keeps the value off live and warns, and a SnapshotMigration mends that: %s', async (_, steps) => {
    const before = await publishedNotes();
    await retitleSecond(before);
    await migrate(before.url, steps);

    const warnings = warningsOfBackfills();
    const app = await reboot(before, WITH_SLUG());
    expect(await valuesAt(app, 'live', 'slug')).toEqual(['one', null]);
    expect(warnings()).toEqual([expect.stringMatching(/Note\.slug .* such as 2\. .*SnapshotMigration/)]);
    expect((await doctor(app).repair()).remaining).toMatchObject([{ kind: 'backfill', keys: ['2'] }]);
    expect(await valuesAt(app, 'live', 'slug')).toEqual(['one', null]);

    await (await migrator(app.url, (m) => m.transform('note', { slug: 'lower(title)' }))).up();
    expect(await valuesAt(app, 'live', 'slug')).toEqual(['one', 'two']);
    expect(await doctor(app).check()).toEqual([]);
  });

  it('stops warning once the record is published', async () => {
    const before = await publishedNotes();
    await retitleSecond(before);
    await migrate(before.url, [ADD, FILL, REQUIRE]);
    await (await reboot(before, WITH_SLUG())).publishing.publish(second);

    const warnings = warningsOfBackfills();
    expect(await valuesAt(await reboot(before, WITH_SLUG()), 'live', 'slug')).toEqual(['one', 'secret']);
    expect(warnings()).toEqual([]);
  });

  it('keeps the value off live if the column that it came from is dropped', async () => {
    const before = await publishedNotes();
    await retitleSecond(before);
    await migrate(before.url, [ADD, FILL, 'ALTER TABLE note DROP title']);
    expect(await valuesAt(await reboot(before, notes({ slug: text })), 'live', 'slug')).toEqual([
      'one',
      null,
    ]);
  });

  it.each<[string, Step[]]>([
    ['a constant', [ADD, `UPDATE note SET slug = 'x' WHERE slug IS NULL`, REQUIRE]],
    ['another column', [ADD, `UPDATE "note" SET "slug" = 'note-' || "note"."id"`, REQUIRE]],
    ['DEFAULT now()', [`${ADD} NOT NULL DEFAULT now()`]],
    ['DEFAULT gen_random_uuid()', [`${ADD} NOT NULL DEFAULT gen_random_uuid()`]],
    ['a default, and an edit follows', [`${ADD} DEFAULT gen_random_uuid()`, `UPDATE note SET title = title`]],
  ])('gives live a value that owes nothing to the edit, which can be discarded: %s', async (_, steps) => {
    const before = await publishedNotes();
    await retitleSecond(before);
    await migrate(before.url, steps);

    const app = await reboot(before, WITH_SLUG());
    const slugs = await valuesAt(app, 'draft', 'slug');
    expect(slugs).not.toContain(null);
    expect(await valuesAt(app, 'live', 'slug')).toEqual(slugs);
    await app.publishing.revertToLive(second);
    expect(await valuesAt(app, 'draft', 'slug')).toEqual(slugs);
    expect(await statesOf(app, first, second)).toEqual(['published', 'published']);
    expect(await doctor(app).check()).toEqual([]);
  });

  it('gives a random default to a record that is deleted but still live', async () => {
    const before = await publishedNotes();
    await before.manager.delete('Note', 2);
    await migrate(before.url, [`${ADD} NOT NULL DEFAULT gen_random_uuid()`]);

    const app = await reboot(before, WITH_SLUG());
    await app.publishing.revertToLive(second);
    expect(await valuesAt(app, 'live', 'slug')).toEqual(await valuesAt(app, 'draft', 'slug'));
  });

  it.each<[string, string, object]>([
    ['a generated column', 'GENERATED ALWAYS AS (lower(title)) STORED', {}],
    ['an ignored column', '', { ignore: ['folded'] }],
  ])('keeps a value off live that comes from the edit through %s', async (_, definition, options) => {
    const first = await publishedNotes();
    await first.sql(`ALTER TABLE note ADD folded text ${definition}`);
    const model = (columns) => {
      const { entities } = notes({ title: text, folded: { ...text, update: false }, ...columns });
      return { entities, options: { content: [{ entity: entities[0], ...options }] } };
    };
    const before = await reboot(first, model({}));
    await retitleSecond(before);
    if (!definition) await before.sql('UPDATE note SET folded = lower(title)');
    await migrate(before.url, [ADD, 'UPDATE note SET slug = folded']);

    expect(await valuesAt(await reboot(before, model({ slug: text })), 'live', 'slug')).toEqual([
      'one',
      null,
    ]);
  });

  it('converts a column that is replaced by its copy, and warns of the record that keeps its old value', async () => {
    const before = await publishedNotes();
    await retitleSecond(before);
    await migrate(before.url, [
      ...FILL_HELPER,
      'ALTER TABLE note DROP title',
      'ALTER TABLE note RENAME helper TO title',
    ]);

    const warnings = warningsOfBackfills();
    const app = await reboot(before, notes({ title: text }));
    expect(await valuesAt(app, 'live', 'title')).toEqual(['one', 'Two']);
    expect(await statesOf(app, first, second)).toEqual(['published', 'modified']);
    expect(warnings()).toEqual([expect.stringMatching(/Note\.title .* such as 2, .*SnapshotMigration/)]);
    expect(await doctor(app).check()).toEqual([]);
  });

  it('warns once where it cannot tell what a later deployment has read', async () => {
    const before = await publishedNotes();
    await before.sql(ADD);
    const between = await reboot(before, WITH_SLUG());
    await retitleSecond(between);
    await migrate(before.url, ['UPDATE note SET slug = (SELECT max(title) FROM note)', REQUIRE]);

    const warnings = warningsOfBackfills();
    await reboot(await reboot(between, WITH_SLUG()), WITH_SLUG());
    expect(warnings().filter((warning) => warning.includes('from other records'))).toHaveLength(1);
  });

  it('warns that the rows which a migration has copied into a new table are live', async () => {
    const before = await publishedNotes();
    await retitleSecond(before);
    await migrate(before.url, [
      'CREATE TABLE heading (id integer PRIMARY KEY)',
      'INSERT INTO heading SELECT id FROM note',
    ]);
    const heading = new EntitySchema({
      name: 'Heading',
      columns: { id: { type: 'integer', primary: true } },
    });
    const entities = [...notes({ title: text }).entities, heading];

    const warnings = warningsOfBackfills();
    const options = { content: entities.map((entity) => ({ entity })) };
    await boot({ url: before.url, entities, options, typeorm: { synchronize: false } });
    expect(warnings()).toEqual([expect.stringMatching(/new table heading .* such as note,/)]);
  });

  it('works a generated column out from the published values', async () => {
    const before = await publishedNotes();
    await retitleSecond(before);
    await migrate(before.url, [`${ADD} GENERATED ALWAYS AS (lower(title)) STORED`]);
    expect(await valuesAt(await reboot(before, WITH_SLUG()), 'live', 'slug')).toEqual(['one', 'two']);
  });
});

describe('a backfill beside a pending edit of another record', () => {
  const summarise = (value: string) => `UPDATE page SET summary = ${value}`;
  const fromBlocks = async (runner: QueryRunner) => {
    for (const { pageId, text } of await runner.query('SELECT * FROM block')) {
      await runner.query('UPDATE page SET summary = $1 WHERE id = $2', [text, pageId]);
    }
  };
  const CAPTIONS = `"pageId", caption FROM block JOIN gallery ON gallery.id = block."galleryId"
    JOIN gallery_images_image link ON link."galleryId" = gallery.id JOIN image ON image.id = link."imageId"`;
  const byRow = (id: number) => `${summarise('title')} WHERE id = ${id}`;

  it.each<[string, Step[], (string | null)[]]>([
    ['its own row', [summarise('title')], ['One', 'Two']],
    ['its own row, one at a time', [byRow(1), byRow(2)], ['One', 'Two']],
    [
      'an owned record',
      [summarise('(SELECT text FROM block WHERE "pageId" = page.id)')],
      ['One block', null],
    ],
    ['an owned record, in a program', [fromBlocks], ['One block', null]],
    ['all the records of an owned table', [summarise('(SELECT min(text) FROM block)')], [null, null]],
    [
      'a distant table, by MERGE',
      [
        'MERGE INTO page USING image ON image.id = page.id WHEN MATCHED THEN UPDATE SET summary = image.caption',
      ],
      [null, null],
    ],
    [
      'a distant table, through a temporary one',
      [
        `CREATE TEMP TABLE found AS SELECT ${CAPTIONS}`,
        'UPDATE page SET summary = found.caption FROM found WHERE found."pageId" = page.id',
      ],
      [null, null],
    ],
    ['a table that it has no relation to', [summarise('(SELECT max(caption) FROM image)')], [null, null]],
  ])('gives live only what cannot come from that edit, when it reads %s', async (_, steps, expected) => {
    const before = await boot();
    const seeded = [await seedPage(before, 'One'), await seedPage(before, 'Two')];
    for (const { page } of seeded) await before.publishing.publish(page);
    await before.manager.update(Block, seeded[1].block.id, { text: 'Secret' });
    await before.manager.update(Image, seeded[1].image.id, { caption: 'Very secret' });
    await migrate(before.url, ['ALTER TABLE page ADD summary text', ...steps]);

    const app = await reboot(before, {});
    const rows = await app.stages.run('live', () => app.sql('SELECT summary FROM page ORDER BY id'));
    expect(rows.map(({ summary }) => summary)).toEqual(expected);
  });

  it('follows a value that an earlier backfill has brought from a third table', async () => {
    const before = await boot();
    const { page, image } = await seedPage(before);
    await before.publishing.publish(page);
    await before.manager.update(Image, image.id, { caption: 'Secret' });
    const steps = [
      'ALTER TABLE page ADD summary text',
      'ALTER TABLE block ADD caption text',
      'UPDATE block SET caption = (SELECT max(caption) FROM image)',
      summarise('(SELECT caption FROM block WHERE "pageId" = page.id)'),
    ];
    await migrate(before.url, steps, 'none');

    const app = await reboot(before, {});
    expect(await app.stages.run('live', () => app.sql('SELECT summary FROM page'))).toEqual([
      { summary: null },
    ]);
  });
});

describe('the doctor', () => {
  it('mends a backfill that a boot took for an edit, and leaves what an editor wrote', async () => {
    const before = await publishedNotes();
    await before.sql(ADD);
    const between = await reboot(before, WITH_SLUG());
    await between.authors.run(EDITOR_A, () => between.manager.update('Note', 2, { slug: 'secret' }));
    await migrate(before.url, [`${FILL} WHERE slug IS NULL`, REQUIRE], 'none');
    const app = await reboot(between, WITH_SLUG());

    const { found, remaining } = await doctor(app).repair();
    expect(found).toMatchObject([{ kind: 'backfill', type: 'Note', keys: ['1', '2'] }]);
    expect(remaining).toMatchObject([{ keys: ['2'], message: expect.stringContaining('SnapshotMigration') }]);
    expect(await valuesAt(app, 'live', 'slug')).toEqual(['one', null]);
    expect(await statesOf(app, first, second)).toEqual(['published', 'modified']);
  });

  it('finds and mends the nulls that a version with format 1 has left on live', async () => {
    const url = await emptyDatabase();
    const dump = readFileSync(new URL('../database/dumps/format-1.sql', import.meta.url), 'utf8');
    // The dump has that version's functions, so the refresh is what its boot did.
    await asAnotherProgram(url, (client) => client.query(dump));
    await migrate(
      url,
      [
        'SELECT snapshots.refresh()',
        'ALTER TABLE tag ADD slug text',
        'UPDATE tag SET slug = upper(name)',
        'ALTER TABLE tag ALTER slug SET NOT NULL',
        `UPDATE article SET title = 'Pending' WHERE id = 1`,
        'ALTER TABLE article ADD uid uuid NOT NULL DEFAULT gen_random_uuid()',
        'SELECT snapshots.refresh()',
      ],
      'none',
    );
    const warnings = warningsOfBackfills();
    const app = await boot({
      url,
      entities: ENTITIES,
      typeorm: { synchronize: false },
    });
    const live = (sql: string) => app.stages.run('live', () => app.sql(sql));
    expect(warnings().join()).toContain('doctor --repair');

    const { found, remaining } = await doctor(app).repair();
    expect(found.map(({ kind, type }) => `${kind} ${type}`).sort()).toEqual([
      'backfill Article',
      'backfill Tag',
    ]);
    expect(remaining).toEqual([]);
    expect(await live(`SELECT slug FROM tag WHERE name = 'new'`)).toEqual([{ slug: 'NEW' }]);
    const uid = 'SELECT uid FROM article WHERE id = 1';
    expect(await live(uid)).toEqual(await app.sql(uid));
  });
});
