import { ref } from 'nestjs-snapshots';
import { EntitySchema, type QueryRunner } from 'typeorm';
import { describe, expect, it } from 'vitest';
import { ENTITIES } from '../database/dumps/entities.js';
import { loadDump } from '../database/dumps/load-dump.js';
import { type Application, boot } from '../support/application.js';
import { doctor } from '../support/maintenance.js';
import { logged } from '../support/observations.js';
import { statesOf } from '../support/scenes.js';
import { Block, Image, seedPage } from '../support/site.js';
import { migrator, notes, reboot, valuesAt } from './migrator.js';
import { deploy, idsIn, migrate, refusalOf, runPrinted, type Step } from './plain.js';

const text = { type: 'text' };
const [first, second] = [ref('Note', 1), ref('Note', 2)];
const WITH_SLUG = () => notes({ title: text, slug: text });

const BOTH = ['1', '2'];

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

  it('reaches live if an earlier deployment added the column', async () => {
    const before = await publishedNotes();
    await before.sql(ADD);
    const between = await reboot(before, WITH_SLUG());
    await migrate(before.url, [FILL, REQUIRE]);
    expect(await valuesAt(await reboot(between, WITH_SLUG()), 'live', 'slug')).toEqual(['one', 'two']);
  });
});

/** The boot is refused for these notes. After the migration that it prints, live has slugs made from its own titles. */
async function expectRefused(
  before: Application,
  ids: string[],
  setup = WITH_SLUG,
  expression = 'lower(title)',
) {
  const refusal = await refusalOf(before, setup());
  expect([refusal.code, idsIn(refusal)]).toEqual(['TYPE_MISMATCH', ids]);

  const drafts = await before.sql('SELECT * FROM note ORDER BY id');
  await runPrinted(before.url, refusal, expression);
  const app = await reboot(before, setup());
  expect(await valuesAt(app, 'live', 'slug')).toEqual(['one', 'two']);
  expect(await app.sql('SELECT * FROM note ORDER BY id')).toEqual(drafts);
  expect(await doctor(app).check()).toEqual([]);
}

describe('a backfill in a later deployment', () => {
  it.each<[string, object, string, 'all' | 'none']>([
    ['beside an edit of the column', { slug: 'secret' }, `${FILL} WHERE slug IS NULL`, 'all'],
    [
      'that reads a pending change',
      { title: 'Secret' },
      'UPDATE note SET slug = (SELECT min(title) FROM note)',
      'all',
    ],
    ['that cannot be told from an edit', { title: 'Two' }, FILL, 'none'],
  ])('is refused %s', async (_, edit, fill, transaction) => {
    const before = await publishedNotes();
    await before.sql(ADD);
    const between = await reboot(before, WITH_SLUG());
    await between.manager.update('Note', 2, edit);
    await migrate(before.url, [fill, REQUIRE], transaction);
    await expectRefused(between, ['1', '2']);
  });
});

describe('a backfill that reads nothing pending', () => {
  const model = (columns = {}) =>
    notes({
      title: text,
      rank: { type: 'integer', nullable: true },
      open: { type: 'boolean', default: true },
      day: { type: 'date', default: '2020-01-01' },
      ...columns,
    });

  /** The first note has the rank 5, and the second has none. */
  async function site(pending: string): Promise<Application> {
    const app = await boot(model());
    await app.sql(`INSERT INTO note (title, rank) VALUES ('One', 5), ('Two', NULL)`);
    await app.publishing.publish([first, second]);
    await app.sql(pending);
    return app;
  }
  const RETITLE = `UPDATE note SET title = 'Secret'`;

  it.each([
    [`UPDATE note SET slug = 'x' WHERE rank > 3 AND open = true`, RETITLE, ['x', null]],
    ['UPDATE note SET slug = rank WHERE rank IS NOT NULL', RETITLE, ['5', null]],
    ['UPDATE note AS n SET slug = n.rank', RETITLE, ['5', null]],
    ['UPDATE note SET slug = extract(year FROM day)', RETITLE, ['2020', '2020']],
    [`UPDATE "note" SET "slug" = 'x' WHERE "slug" IS NULL`, 'DELETE FROM note WHERE id = 2', ['x', 'x']],
  ])('reaches live: %s', async (fill, pending, slugs) => {
    const before = await site(pending);
    await migrate(before.url, [ADD, fill]);
    const app = await reboot(before, model({ slug: text }));
    expect(await valuesAt(app, 'live', 'slug')).toEqual(slugs);
    expect(await doctor(app).check()).toEqual([]);
  });

  it.each([
    [`UPDATE note SET slug = 'x' WHERE rank > 3`, 'UPDATE note SET rank = 1 WHERE id = 1', ['1']],
    [`UPDATE note SET slug = 'Secret' WHERE rank = 5`, RETITLE, ['1']],
    ['UPDATE note n SET slug = n::text', RETITLE, BOTH],
    ['UPDATE note SET slug = gen_random_uuid()', 'DELETE FROM note WHERE id = 2', ['2']],
    [FILL, 'DELETE FROM note', BOTH],
  ])('is not taken for one: %s', async (fill, pending, ids) => {
    const before = await site(pending);
    await migrate(before.url, [ADD, fill]);
    expect(idsIn(await refusalOf(before, model({ slug: text })))).toEqual(ids);
  });

  it.each([0, 7])('puts %i in the place of null in an older column that becomes required', async (rank) => {
    const before = await site(RETITLE);
    await migrate(before.url, [
      `UPDATE note SET rank = ${rank} WHERE rank IS NULL`,
      'ALTER TABLE note ALTER rank SET NOT NULL, ALTER rank SET DEFAULT 7',
    ]);
    const app = await reboot(before, model());
    expect(await valuesAt(app, 'live', 'rank')).toEqual([5, rank]);
    expect(await valuesAt(app, 'live', 'title')).toEqual(['One', 'Two']);
  });
});

describe('a backfill beside a pending edit', () => {
  it.each<[string, Step[], string[]?]>([
    ['an UPDATE', [ADD, FILL, REQUIRE]],
    ['an UPDATE of a column that may be null', [ADD, FILL]],
    ['a program', [ADD, fillRowByRow, REQUIRE], BOTH],
    ['a second pass', [ADD, 'UPDATE note SET slug = title', 'UPDATE note SET slug = lower(slug)']],
    ['the whole row', [ADD, `UPDATE note SET slug = lower(to_jsonb(note) ->> ('tit' || 'le'))`], BOTH],
    ['a change of type', [ADD, 'ALTER TABLE note ALTER slug TYPE text USING lower(title)']],
    ['a parameter', [ADD, (runner) => runner.query('UPDATE note SET slug = $1', ['secret'])], BOTH],
    [
      'an UPDATE that gives the edit no value',
      [ADD, `UPDATE note SET slug = nullif(lower(title), 'secret')`],
    ],
    [
      'a default that calls a function',
      [
        'CREATE FUNCTION latest() RETURNS text STABLE RETURN (SELECT max(title) FROM note)',
        `${ADD} DEFAULT latest()`,
      ],
      BOTH,
    ],
    ['a column that is renamed', UNDER_ANOTHER_NAME],
    ['a column that is dropped again', THROUGH_A_HELPER],
    ['a CASE on the key', [ADD, `UPDATE note SET slug = CASE id WHEN 1 THEN 'one' ELSE 'secret' END`], BOTH],
    [
      'a map of the keys',
      [ADD, `UPDATE note SET slug = '{"1":"one","2":"secret"}'::jsonb ->> id::text`],
      BOTH,
    ],
    ['an UPDATE over a random default', [`${ADD} DEFAULT md5(random()::text)`, FILL]],
    [
      'a function',
      [
        ADD,
        'CREATE FUNCTION slug_of(integer) RETURNS text RETURN (SELECT lower(title) FROM note WHERE id = $1)',
        'UPDATE note SET slug = slug_of(id)',
      ],
      BOTH,
    ],
  ])('is refused, and the migration that the error prints mends that: %s', async (_, steps, ids = ['2']) => {
    const before = await publishedNotes();
    await retitleSecond(before);
    await migrate(before.url, steps);
    await expectRefused(before, ids);
  });

  it('is refused for a record that is deleted but still live', async () => {
    const before = await publishedNotes();
    await before.manager.delete('Note', 2);
    await migrate(before.url, [ADD, FILL]);
    await expectRefused(before, ['2']);
  });

  it('is refused for a batch that waits with an edit which the draft no longer has', async () => {
    const before = await publishedNotes();
    const batch = await before.batches.create({ name: 'Later' });
    await retitleSecond(before, 'Chosen');
    await before.batches.add(batch.id, second);
    await retitleSecond(before, 'Two');
    await migrate(before.url, [ADD, FILL]);

    await runPrinted(before.url, await refusalOf(before, WITH_SLUG()), 'lower(title)');
    const app = await deploy(before, WITH_SLUG());
    await app.batches.publish(batch.id);
    expect(await valuesAt(app, 'live', 'slug')).toEqual(['one', 'chosen']);
  });

  it('is no longer refused once the old application has published the record', async () => {
    const before = await publishedNotes();
    await retitleSecond(before);
    await migrate(before.url, [ADD, FILL, REQUIRE]);
    await refusalOf(before, WITH_SLUG());
    expect(await valuesAt(before, 'live', 'title')).toEqual(['One', 'Two']);

    await before.publishing.publish(second);
    expect(await valuesAt(await reboot(before, WITH_SLUG()), 'live', 'slug')).toEqual(['one', 'secret']);
  });

  it('can be mended from a column that has been dropped', async () => {
    const before = await publishedNotes();
    await retitleSecond(before);
    await migrate(before.url, [ADD, FILL, 'ALTER TABLE note DROP title']);
    await expectRefused(before, ['2'], () => notes({ slug: text }));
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
  ])('refuses a value that comes from the edit through %s', async (_, definition, options) => {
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

    await expectRefused(before, definition ? ['2'] : BOTH, () => model({ slug: text }));
  });

  it('keeps the values of a column that is replaced by an exact copy', async () => {
    const before = await publishedNotes();
    await retitleSecond(before);
    await migrate(before.url, [
      'ALTER TABLE note ADD helper text',
      'UPDATE note SET helper = title',
      'ALTER TABLE note DROP title',
      'ALTER TABLE note RENAME helper TO title',
    ]);

    const app = await reboot(before, notes({ title: text }));
    expect(await valuesAt(app, 'live', 'title')).toEqual(['One', 'Two']);
    expect(await statesOf(app, first, second)).toEqual(['published', 'modified']);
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

  async function migrated(steps: Step[], transaction: 'all' | 'none'): Promise<Application> {
    const before = await boot();
    const seeded = [await seedPage(before, 'One'), await seedPage(before, 'Two')];
    for (const { page } of seeded) await before.publishing.publish(page);
    await before.manager.update(Block, seeded[1].block.id, { text: 'Secret' });
    await before.manager.update(Image, seeded[1].image.id, { caption: 'Very secret' });
    await migrate(before.url, ['ALTER TABLE page ADD summary text', ...steps], transaction);
    return before;
  }

  it('reaches live if it reads only its own row', async () => {
    const app = await reboot(await migrated([summarise('title')], 'all'), {});
    const rows = await app.stages.run('live', () => app.sql('SELECT summary FROM page ORDER BY id'));
    expect(rows).toEqual([{ summary: 'One' }, { summary: 'Two' }]);
  });

  it.each<[string, Step[]]>([
    ['an owned record', [summarise('(SELECT text FROM block WHERE "pageId" = page.id)')]],
    ['an owned record, in a program', [fromBlocks]],
    [
      'a distant table, by MERGE',
      [
        'MERGE INTO page USING image ON image.id = page.id WHEN MATCHED THEN UPDATE SET summary = image.caption',
      ],
    ],
    [
      'a distant table, through a view',
      [
        `CREATE VIEW found AS SELECT ${CAPTIONS}`,
        'UPDATE page SET summary = found.caption FROM found WHERE found."pageId" = page.id',
      ],
    ],
    [
      'a distant table, through a function',
      ['CREATE FUNCTION found() RETURNS text RETURN (SELECT max(caption) FROM image)', summarise('found()')],
    ],
  ])('is refused if it reads %s, also outside the transaction that added the column', async (_, steps) => {
    expect(idsIn(await refusalOf(await migrated(steps, 'none'), {}))).toEqual(BOTH);
  });
});

describe('a table that becomes versioned beside a pending edit', () => {
  const COPY = [
    'CREATE TABLE heading (id integer PRIMARY KEY, title text)',
    'INSERT INTO heading TABLE note',
  ];
  function withHeadings(options = {}, isVersioned = true) {
    const columns = { id: { type: 'integer', primary: true }, title: text } as never;
    const entities = [...notes({ title: text }).entities, new EntitySchema({ name: 'Heading', columns })];
    const content = entities.slice(0, isVersioned ? 2 : 1).map((entity) => ({ entity }));
    return { entities, options: { content, ...options } };
  }
  const onLive = (app: Application) => app.stages.run('live', () => app.manager.count('Heading'));

  it.each([
    ['draft', 0],
    ['published', 2],
  ])(
    'is refused if a migration has just filled it, until the baseline is given as %s',
    async (baseline, count) => {
      const before = await publishedNotes();
      await retitleSecond(before);
      await migrate(before.url, COPY);
      await before.publishing.revertToLive(second);

      expect(await refusalOf(before, withHeadings())).toMatchObject({
        code: 'SCHEMA_DRIFT',
        message: expect.stringMatching(/new table heading .* Note 2\. .*baseline: 'draft'/),
      });
      expect(await onLive(await deploy(before, withHeadings({ baseline })))).toBe(count);
    },
  );

  it('is live if the application has had it before', async () => {
    const before = await publishedNotes();
    await migrate(before.url, COPY);
    await retitleSecond(await deploy(before, withHeadings({}, false)));
    expect(await onLive(await deploy(before, withHeadings()))).toBe(2);
  });
});

describe.each([1, 2])('what plain migrations have left on live in format %i', (format) => {
  // The dump has that version's functions, so the refresh is what its boot did.
  const BOOT = 'SELECT snapshots.refresh()';

  async function storedAfter(steps: string[]) {
    const url = await loadDump(format);
    await migrate(url, [BOOT, ...steps, BOOT], 'none');
    return { url };
  }

  const liveArticle = async (app: Application) =>
    (await app.stages.run('live', () => app.sql('SELECT * FROM article WHERE id = 1')))[0];

  it('opens with a null in a required column, which the doctor names', async () => {
    const stored = await storedAfter([
      `UPDATE article SET title = 'Pending' WHERE id = 1`,
      'ALTER TABLE article ADD slug text',
      'UPDATE article SET slug = upper(title)',
      'ALTER TABLE article ALTER slug SET NOT NULL',
    ]);
    const app = await deploy(stored, { entities: ENTITIES });
    const { title, slug } = await liveArticle(app);
    expect(title).not.toBe('Pending');
    expect(slug).toBeNull();
    expect(await doctor(app).check()).toMatchObject([{ kind: 'constraints', type: 'Article', keys: ['1'] }]);

    const fill = (m) => m.transform('article', { slug: 'coalesce(slug, upper(title))' });
    await (await migrator(stored.url, fill)).up();
    expect(await liveArticle(app)).toMatchObject({ title, slug: title.toUpperCase() });
    expect(await doctor(app).check()).toEqual([]);
  });

  it('opens through the printed migration if a value does not fit its type', async () => {
    const stored = await storedAfter([
      `ALTER TABLE article ADD size text DEFAULT 'big'`,
      BOOT,
      `UPDATE article SET size = '9'`,
      'ALTER TABLE article ALTER size DROP DEFAULT, ALTER size TYPE integer USING size::integer',
    ]);
    const refusal = await refusalOf(stored, { entities: ENTITIES });
    expect(idsIn(refusal)).toEqual(['1']);

    await runPrinted(stored.url, refusal, 'length(size)');
    expect(await liveArticle(await deploy(stored, { entities: ENTITIES }))).toMatchObject({ size: 3 });
  });
});
