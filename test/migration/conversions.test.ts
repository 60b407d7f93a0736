import { ref, ScheduleService } from 'nestjs-snapshots';
import { describe, expect, it } from 'vitest';
import { type Application, boot, moduleDatabase } from '../support/application.js';
import { doctor } from '../support/maintenance.js';
import { mark, statesOf } from '../support/scenes.js';
import { seedPage } from '../support/site.js';
import { migrator, notes, valuesAt, VERIFY } from './migrator.js';
import { deploy, idsIn, migrate, refusalOf, runPrinted, type Step } from './plain.js';

const [first, second] = [ref('Note', 1), ref('Note', 2)];
const MISMATCH = { code: 'TYPE_MISMATCH' };
const TO_CENTS = 'ALTER TABLE note ALTER price TYPE integer USING price * 100';

const priced = (type = 'integer', options = {}) =>
  notes(
    {
      title: { type: 'text' },
      price: { type, nullable: true },
      amount: { type: 'integer', default: 1 },
      currency: { type: 'text', default: 'EUR' },
    },
    options,
  );

/** Two published notes, at 12 and 20. */
async function shop(type = 'integer'): Promise<Application> {
  const app = await boot(priced(type));
  await app.sql(`INSERT INTO note (title, price) VALUES ('One', 12), ('Two', 20)`);
  await app.publishing.publish([first, second]);
  return app;
}

const edit = (assignment: string, id = 2) => `UPDATE note SET ${assignment} WHERE id = ${id}`;
const prices = (app: Application, point: unknown = 'live') => valuesAt(app, point, 'price');

describe('a plain migration that converts a column', () => {
  it.each(['numeric', 'integer'])('converts live and the releases, from %s', async (type) => {
    const before = await shop(type);
    await before.releases.create({ number: '1.0.0', copy: true });
    await before.close();
    await migrate(before.url, [TO_CENTS]);

    const app = await deploy(before, priced());
    expect(await prices(app)).toEqual([1200, 2000]);
    expect(await prices(app, { release: '1.0.0' })).toEqual([1200, 2000]);
    expect(await statesOf(app, first, second)).toEqual(['published', 'published']);
    expect((await app.history.revisions(first)).items).toHaveLength(1);
    expect(await doctor(app).check()).toEqual([]);
    expect(await prices(await deploy(app, priced('integer', VERIFY)))).toEqual([1200, 2000]);
  });

  it.each<[string, Step[], (number | null)[]]>([
    ['an edit of the title before it', [edit(`title = 'DRAFT'`), TO_CENTS], [1200, 2000]],
    ['an edit of the title after it', [TO_CENTS, edit(`title = 'DRAFT'`)], [1200, 2000]],
    ['edits of the price after it', [TO_CENTS, edit('price = 7'), edit('price = 8')], [1200, 8]],
    ['a deletion after it', [TO_CENTS, 'DELETE FROM note WHERE id = 2'], [1200]],
    [
      'an edit and another rewrite after it',
      [TO_CENTS, edit('price = 7'), 'ALTER TABLE note ALTER amount TYPE bigint'],
      [1200, 7],
    ],
    [
      'an edit and a new name after it',
      [
        TO_CENTS,
        'ALTER TABLE note RENAME amount TO count',
        edit('price = 7'),
        'ALTER TABLE note ADD amount integer',
      ],
      [1200, 7],
    ],
  ])('converts live and keeps pending %s', async (_, steps, drafted) => {
    const before = await shop();
    await migrate(before.url, steps);

    const app = await deploy(before, priced());
    expect(await prices(app)).toEqual([1200, 2000]);
    expect(await valuesAt(app, 'live', 'title')).toEqual(['One', 'Two']);
    expect(await prices(app, 'draft')).toEqual(drafted);
    expect(await statesOf(app, first)).toEqual(['published']);
    await app.publishing.revertToLive(second);
    expect(await prices(app, 'draft')).toEqual([1200, 2000]);
    expect(await doctor(app).check()).toEqual([]);
  });

  it('lets the old application roll nothing back before the boot', async () => {
    const before = await shop();
    await migrate(before.url, [edit(`title = 'DRAFT'`), TO_CENTS]);
    await expect(before.publishing.revertToLive(second)).rejects.toMatchObject({ code: 'SCHEMA_DRIFT' });
    expect(await prices(before, 'draft')).toEqual([1200, 2000]);
  });

  it('converts a text, and rolls back to none that is unknown', async () => {
    const before = await shop();
    const old = await mark(before);
    await before.sql(edit(`title = 'Later'`));
    await before.publishing.publish(second);
    await migrate(before.url, ['ALTER TABLE note ALTER title TYPE text USING upper(title)']);

    const app = await deploy(before, priced());
    expect(await valuesAt(app, 'live', 'title')).toEqual(['ONE', 'LATER']);
    await expect(valuesAt(app, old, 'title')).rejects.toMatchObject(MISMATCH);
    await expect(app.history.rollback(second, old)).rejects.toMatchObject(MISMATCH);
    await expect(app.publishing.publish(second, { from: old, force: true })).rejects.toMatchObject(MISMATCH);
  });

  it('converts once what the old application edits and publishes before the boot', async () => {
    const before = await shop();
    await before.sql(edit(`title = 'Warm'`));
    await migrate(before.url, [TO_CENTS]);
    await before.sql(edit(`title = 'Meanwhile'`));
    await before.sql(`INSERT INTO note (title, price) VALUES ('Three', 3000)`);
    await before.publishing.publish([second, ref('Note', 3)]);
    expect(await prices(await deploy(before, priced()))).toEqual([1200, 2000, 3000]);
  });

  it.each<[string, Step[], string | undefined]>([
    ['a pending price', [edit('price = 25'), TO_CENTS], undefined],
    ['a pending deletion', ['DELETE FROM note WHERE id = 2', TO_CENTS], undefined],
    ['a pending number that it may have read', [edit('amount = 2'), TO_CENTS], undefined],
    [
      'a pending number that it has read',
      [edit('amount = 3'), `${TO_CENTS} * amount`],
      'price * 100 * amount',
    ],
    [
      'a pending title that it has read',
      [edit(`title = 'DRAFT'`), `${TO_CENTS} + length(title) - 3`],
      'price * 100 + length(title) - 3',
    ],
  ])('refuses for %s, and the migration that it prints converts live', async (_, steps, expression) => {
    const before = await shop();
    await migrate(before.url, steps);
    const drafted = await prices(before, 'draft');

    const refusal = await refusalOf(before, priced());
    expect(refusal).toMatchObject({
      ...MISMATCH,
      message: expect.stringMatching(/Note\.price .* for Note 2:/),
    });
    expect(idsIn(refusal)).toEqual(['2']);
    expect(await refusalOf(before, priced())).toMatchObject(MISMATCH);

    await runPrinted(before.url, refusal, expression);
    const app = await deploy(before, priced('integer', VERIFY));
    expect([await prices(app), await prices(app, 'draft')]).toEqual([[1200, 2000], drafted]);
    expect(await statesOf(app, first)).toEqual(['published']);
    expect(await doctor(app).check()).toEqual([]);
  });

  it('refuses if a pending code may have chosen the factor', async () => {
    const before = await shop();
    await before.sql(edit(`currency = 'JPY'`));
    await before.publishing.publish(second);
    await migrate(before.url, [
      edit(`currency = 'EUR'`),
      `ALTER TABLE note ALTER price TYPE integer USING price * CASE currency WHEN 'JPY' THEN 1 ELSE 100 END`,
    ]);
    expect(idsIn(await refusalOf(before, priced()))).toEqual(['2']);
  });

  it('prints a migration that changes nothing where no value is unknown', async () => {
    const [refused, other] = [await shop(), await shop()];
    await migrate(refused.url, [edit('price = 25'), TO_CENTS]);
    await migrate(other.url, [TO_CENTS]);
    await runPrinted(other.url, await refusalOf(refused, priced()));
    const app = await deploy(other, priced());
    expect([await prices(app), await prices(app, 'draft')]).toEqual([
      [1200, 2000],
      [1200, 2000],
    ]);
  });

  it.each(['numeric', 'integer'])('refuses if no row is left to show it, from %s', async (type) => {
    const before = await shop(type);
    await migrate(before.url, ['DELETE FROM note', TO_CENTS]);
    const refusal = await refusalOf(before, priced());
    await expect(runPrinted(before.url, refusal)).rejects.toThrow('still has <expression> for price');
    await runPrinted(before.url, refusal, 'price * 100');
    expect(await prices(await deploy(before, priced()))).toEqual([1200, 2000]);
  });

  it('refuses if a function may have read the pending change of another record', async () => {
    const before = await shop();
    await before.sql(`INSERT INTO note (title, price) VALUES ('DRAFT', 0);
      CREATE FUNCTION longest() RETURNS integer IMMUTABLE RETURN (SELECT max(length(title)) FROM note)`);
    await migrate(before.url, ['ALTER TABLE note ALTER price TYPE integer USING price + longest()']);
    expect(idsIn(await refusalOf(before, priced()))).toEqual(['1', '2']);
  });

  it('publishes no edit that was made while the triggers were off', async () => {
    const before = await shop();
    await migrate(before.url, [
      `ALTER TABLE note DISABLE TRIGGER USER; ${edit('price = 25')}; ALTER TABLE note ENABLE TRIGGER USER`,
      'ALTER TABLE note ALTER price TYPE bigint',
    ]);
    await runPrinted(before.url, await refusalOf(before, priced('bigint')), 'price');
    const app = await deploy(before, priced('bigint'));
    expect([await prices(app), await statesOf(app, second)]).toEqual([['12', '20'], ['modified']]);
  });

  it('brings no old unit back from the past, until the history is converted', async () => {
    const before = await shop();
    const old = await mark(before);
    await before.releases.create({ number: '1.0.0', copy: true });
    await before.sql(edit('price = 25'));
    await before.publishing.publish(second);
    await migrate(before.url, [TO_CENTS]);

    const app = await deploy(before, priced());
    for (const call of [
      () => prices(app, old),
      () => prices(app, { release: '1.0.0' }),
      () => app.history.revisions(second),
      () => app.history.rollback(second, old),
      () => app.publishing.publish(second, { from: old, force: true }),
      () => app.releases.restore('1.0.0'),
      () => app.releases.restore('1.0.0', { to: 'live' }),
    ]) {
      await expect(call()).rejects.toMatchObject({
        ...MISMATCH,
        message: expect.stringContaining('convertHistory("note", { "price": "price * 100" })'),
      });
    }
    expect(await doctor(app).check()).toEqual([]);

    await (await migrator(app.url, (m) => m.convertHistory('note', { price: 'price * 100' }))).up();
    await app.history.rollback(second, old);
    expect(await prices(app, 'draft')).toEqual([1200, 2000]);
    expect(await prices(app, { release: '1.0.0' })).toEqual([1200, 2000]);
  });

  it('refuses for a batch that waits with a price which no row has any more', async () => {
    const before = await shop();
    const batch = await before.batches.create({ name: 'Sale' });
    await before.sql(edit('price = 15'));
    await before.batches.add(batch.id, second);
    await before.sql(edit('price = 20'));
    await migrate(before.url, [TO_CENTS]);

    const refusal = await refusalOf(before, priced());
    expect(refusal.message).toContain('in a batch or a schedule that waits for Note 2');
    await runPrinted(before.url, refusal);
    const app = await deploy(before, priced());
    await app.batches.publish(batch.id);
    expect(await prices(app)).toEqual([1200, 1500]);
  });

  it('refuses for a schedule that waits with such a price', async () => {
    const before = await deploy(await shop(), priced('integer', { scheduling: true }));
    await before.sql(edit('price = 15'));
    await before.nest
      .get(ScheduleService)
      .publish(second, { at: new Date('2099-01-01'), from: await mark(before) });
    await before.sql(edit('price = 20'));
    await migrate(before.url, [TO_CENTS]);
    expect(idsIn(await refusalOf(before, priced()))).toEqual(['2']);
  });

  it('lets editors and later migrations go on while old values are unknown', async () => {
    const before = await shop();
    await before.sql(edit('price = 25'));
    await before.publishing.publish(second);
    await migrate(before.url, [TO_CENTS]);
    await (await migrator(before.url, (m) => m.transform('note', { title: 'upper(title)' }))).up();

    const app = await deploy(before, priced('integer', VERIFY));
    await app.sql(edit('price = 2600'));
    expect((await app.publishing.pending()).items).toHaveLength(1);
    await app.publishing.publish(second);
    expect([await prices(app), await valuesAt(app, 'live', 'title')]).toEqual([
      [1200, 2600],
      ['ONE', 'TWO'],
    ]);
    const doubling = await migrator(app.url, [
      () => undefined,
      (m) => m.transform('note', { price: 'price * 2' }),
    ]);
    await expect(doubling.up()).rejects.toMatchObject(MISMATCH);
  });

  it('converts the values that two migrations have left unknown each by its own expression', async () => {
    const before = await shop();
    const old = await mark(before);
    await before.sql(edit('price = 25'));
    await before.publishing.publish(second);
    await migrate(before.url, [TO_CENTS]);
    const between = await deploy(before, priced());
    await migrate(before.url, [edit('price = 2600'), TO_CENTS]);

    await runPrinted(before.url, await refusalOf(before, priced()), 'price * 100');
    expect(await prices(between)).toEqual([120_000, 250_000]);
    await expect(prices(between, old)).rejects.toMatchObject(MISMATCH);
    await (await migrator(before.url, (m) => m.convertHistory('note', { price: 'price * 10000' }))).up();
    expect(await prices(between, old)).toEqual([120_000, 200_000]);
  });

  it('is completed by changeType with the type that the column has now', async () => {
    const before = await shop('numeric');
    await migrate(before.url, [edit('price = 25'), TO_CENTS]);
    const change = { type: 'integer', using: 'price * 100' };
    await (await migrator(before.url, (m) => m.changeType('note', 'price', change))).up();
    const app = await deploy(before, priced());
    expect([await prices(app), await prices(app, 'draft')]).toEqual([
      [1200, 2000],
      [1200, 2500],
    ]);
  });

  it('refuses for converted keys, and then moves the history to them', async () => {
    const before = await shop();
    await migrate(before.url, ['ALTER TABLE note ALTER id TYPE integer USING id + 1']);
    await runPrinted(before.url, await refusalOf(before, priced()), 'id + 1');
    const app = await deploy(before, priced());
    expect([await valuesAt(app, 'live', 'id'), await prices(app)]).toEqual([
      [2, 3],
      [12, 20],
    ]);
    expect(await statesOf(app, second, ref('Note', 3))).toEqual(['published', 'published']);
  });

  it('refuses for a published value that does not fit the new type', async () => {
    const before = await shop('text');
    await before.sql(edit(`price = 'ask'`));
    await before.publishing.publish(second);
    await migrate(before.url, [
      edit(`price = '20'`),
      'ALTER TABLE note ALTER price TYPE integer USING price::integer',
    ]);
    await runPrinted(before.url, await refusalOf(before, priced()), `nullif(price, 'ask')`);
    expect(await prices(await deploy(before, priced()))).toEqual([12, null]);
  });
});

it.each([
  ['integer', 'bigint', ['12', '20']],
  ['integer', 'numeric(8, 2)', ['12.00', '20.00']],
  ['integer', 'text', ['12', '20']],
  ['varchar', 'text', ['12', '20']],
  ['text', 'integer USING price::integer', [12, 20]],
  ['numeric(8, 2)', 'integer', [12, 20]],
])('follows a cast from %s to %s beside any pending change', async (from, to, expected) => {
  const before = await shop(from.replace(/\(.*/, ''));
  await before.sql(`ALTER TABLE note ALTER price TYPE ${from}`);
  await deploy(before, priced(from.replace(/\(.*/, '')));
  await before.sql(`${edit(`price = '13', amount = 2`, 1)}; DELETE FROM note WHERE id = 2`);
  await migrate(before.url, [`ALTER TABLE note ALTER price TYPE ${to}`]);

  const app = await deploy(before, priced(/^\w+/.exec(to)![0]));
  expect(await prices(app)).toEqual(expected);
  expect(await statesOf(app, first, second)).toEqual(['modified', 'deleted']);
});

it('takes no column of zeros for converted when another one is widened', async () => {
  const before = await shop();
  await before.sql(`UPDATE note SET amount = 0, title = 'DRAFT'`);
  await migrate(before.url, ['ALTER TABLE note ALTER price TYPE bigint']);
  expect(await valuesAt(await deploy(before, priced('bigint')), 'live', 'amount')).toEqual([1, 1]);
});

it('follows a time that gets a zone, beside a pending change of it', async () => {
  const before = await boot(notes({ at: { type: 'timestamp' } }));
  await before.sql(`INSERT INTO note (at) VALUES ('2020-01-01'), ('2020-01-02')`);
  await before.publishing.publish([first, second]);
  await migrate(before.url, [edit(`at = '2021-01-01'`), 'ALTER TABLE note ALTER at TYPE timestamptz']);

  const app = await deploy(before, notes({ at: { type: 'timestamptz' } }));
  expect(await statesOf(app, first, second)).toEqual(['published', 'modified']);
  const days = await app.stages.run('live', () => app.sql('SELECT at::date::text FROM note ORDER BY id'));
  expect(days).toEqual([{ at: '2020-01-01' }, { at: '2020-01-02' }]);
});

describe('a conversion that no row of the draft shows', () => {
  const valuesOf = async (app: Application) =>
    (await app.stages.run('live', () => app.sql('SELECT value::text FROM note ORDER BY id'))).map(
      ({ value }) => value,
    );

  it.each([
    ['integer', 'bigint', 'value * 100', '12', 'NULL', '1200'],
    ['numeric', 'integer', 'value * 100', '12.00', '0.00', '1200'],
    ['integer', 'interval', `value * interval '1 minute'`, '90', 'NULL', '01:30:00'],
    [
      'timestamp',
      'timestamp',
      `value - interval '1 hour'`,
      `'2020-01-01 10:00'`,
      'NULL',
      '2020-01-01 09:00:00',
    ],
    ['text', 'jsonb', 'to_jsonb(value)', `'12'`, 'NULL', '"12"'],
  ])(
    'is refused for the record that needs it, from %s to %s',
    async (from, to, using, old, drafted, converted) => {
      const model = (type: string) => notes({ title: { type: 'text' }, value: { type, nullable: true } });
      const before = await boot(model(from));
      await before.sql(`INSERT INTO note (title, value) VALUES ('One', NULL), ('Two', ${old})`);
      await before.publishing.publish([first, second]);
      await before.sql(`${edit(`title = 'DRAFT'`, 1)}; ${edit(`value = ${drafted}`)}`);
      await migrate(before.url, [`ALTER TABLE note ALTER value TYPE ${to} USING ${using}`]);

      const refusal = await refusalOf(before, model(to));
      expect(idsIn(refusal)).toEqual(['2']);
      await runPrinted(before.url, refusal, using);
      expect(await valuesOf(await deploy(before, model(to)))).toEqual([null, converted]);
    },
  );
});

describe('a conversion of a column that is not compared', () => {
  const counted = (type: string, option: string) =>
    notes({ title: { type: 'text' }, hits: { type } }, {}, { [option]: ['hits'] });

  async function site(option: string): Promise<Application> {
    const app = await boot(counted('integer', option));
    await app.sql(`INSERT INTO note (title, hits) VALUES ('One', 1), ('Two', 2)`);
    await app.publishing.publish([first, second]);
    await app.sql('UPDATE note SET hits = hits + 10');
    return app;
  }

  it('is refused if the history lacks its latest values', async () => {
    const before = await site('ignore');
    await migrate(before.url, ['ALTER TABLE note ALTER hits TYPE integer USING hits * 100']);
    await runPrinted(before.url, await refusalOf(before, counted('integer', 'ignore')), 'hits * 100');
    expect(await valuesAt(await deploy(before, counted('integer', 'ignore')), 'live', 'hits')).toEqual([
      100, 200,
    ]);
  });

  it.each([
    ['ignore', ['1', '2']],
    ['unstaged', ['11', '12']],
  ])('is not suspected when a counter in %s gets a wider type', async (option, hits) => {
    const before = await site(option);
    await migrate(before.url, [edit(`title = 'DRAFT'`), 'ALTER TABLE note ALTER hits TYPE bigint']);
    expect(await valuesAt(await deploy(before, counted('bigint', option)), 'live', 'hits')).toEqual(hits);
  });

  it('gives an update date its zone', async () => {
    const dated = (type: string) => notes({ at: { type, updateDate: true } });
    const before = await boot(dated('timestamp'));
    await before.sql(`INSERT INTO note (at) VALUES ('2020-01-01 10:00')`);
    await before.publishing.publish(first);
    await migrate(before.url, [
      `ALTER TABLE note ALTER at TYPE timestamptz USING at AT TIME ZONE 'Asia/Tokyo'`,
    ]);
    const app = await deploy(before, dated('timestamptz'));
    expect(await valuesAt(app, 'live', 'at')).toEqual([new Date('2020-01-01T01:00Z')]);
  });
});

describe('two conversions with a backfill between them', () => {
  const BACKFILL = ['ALTER TABLE note ADD slug text', `UPDATE note SET slug = 'x'`];

  it('reach live if they are of two columns', async () => {
    const before = await shop();
    await migrate(before.url, [
      TO_CENTS,
      ...BACKFILL,
      'ALTER TABLE note ALTER title TYPE text USING upper(title)',
    ]);
    const app = await deploy(before, priced());
    expect(await prices(app)).toEqual([1200, 2000]);
    expect(await valuesAt(app, 'live', 'title')).toEqual(['ONE', 'TWO']);
  });

  it('are not printed as the last one alone', async () => {
    const before = await shop();
    await migrate(before.url, [TO_CENTS, ...BACKFILL, TO_CENTS]);
    await runPrinted(before.url, await refusalOf(before, priced()), 'price * 10000');
    expect(await prices(await deploy(before, priced()))).toEqual([120_000, 200_000]);
  });
});

it('prints one migration for converted keys and all that refers to them', async () => {
  const before = await boot();
  const { page } = await seedPage(before);
  await before.publishing.publish(page);
  const [{ name }] = await before.sql(
    `SELECT conname AS name FROM pg_constraint WHERE conrelid = 'block'::regclass AND confrelid = 'page'::regclass`,
  );
  await migrate(before.url, [
    `ALTER TABLE block DROP CONSTRAINT "${name}", ALTER "pageId" TYPE integer USING "pageId" * 100`,
    'ALTER TABLE page ALTER id TYPE integer USING id * 100',
  ]);
  await runPrinted(before.url, await refusalOf(before, {}), 'id * 100');
  expect(await statesOf(await deploy(before, {}), ref('Page', page.id * 100))).toEqual(['published']);
});

it('converts the rows of every partition', async () => {
  const url = await moduleDatabase();
  await migrate(url, [
    'CREATE TABLE note (id serial PRIMARY KEY, title text, price integer, amount integer, currency text) PARTITION BY RANGE (id)',
    'CREATE TABLE low PARTITION OF note FOR VALUES FROM (1) TO (2); CREATE TABLE high PARTITION OF note DEFAULT',
    `INSERT INTO note (title, price) VALUES ('One', 12), ('Two', 20)`,
  ]);
  const before = await deploy({ url }, priced());
  await migrate(url, [TO_CENTS, 'UPDATE high SET price = 7']);
  expect(await prices(await deploy(before, priced()))).toEqual([1200, 2000]);
});

it.each([
  ['before', ['UPDATE note SET price = price * 100', 'ALTER TABLE note ALTER price TYPE integer']],
  ['after', ['ALTER TABLE note ALTER price TYPE numeric(10, 2)', 'UPDATE note SET price = price * 100']],
])('refuses an UPDATE that gives all rows another unit, just %s a change of type', async (_, steps) => {
  const before = await shop('numeric');
  await before.sql(edit('price = 12.5', 1));
  await before.publishing.publish(first);
  await before.sql(edit('price = 25'));
  await migrate(before.url, steps);

  await runPrinted(before.url, await refusalOf(before, priced()));
  const app = await deploy(before, priced());
  expect((await prices(app)).map(Number)).toEqual([1250, 2000]);
  expect(await statesOf(app, first, second)).toEqual(['published', 'modified']);
});

it.each([
  [
    'another expression',
    ['ALTER TABLE note ADD gross integer GENERATED ALWAYS AS (price * 3) STORED'],
    [36, 60],
  ],
  [
    'its converted source',
    [TO_CENTS, 'ALTER TABLE note ADD gross integer GENERATED ALWAYS AS (price * 2) STORED'],
    [2400, 4000],
  ],
])('computes a generated column that is dropped and added again for %s', async (_, steps, expected) => {
  const model = () =>
    notes({
      title: { type: 'text' },
      price: { type: 'integer' },
      gross: { type: 'integer', generatedType: 'STORED', asExpression: 'price * 2' },
    });
  const before = await boot(model());
  await before.sql(`INSERT INTO note (title, price) VALUES ('One', 12), ('Two', 20)`);
  await before.publishing.publish([first, second]);
  await before.sql(edit(`title = 'DRAFT'`));
  await migrate(before.url, ['ALTER TABLE note DROP gross', ...steps]);

  const app = await deploy(before, model());
  expect(await valuesAt(app, 'live', 'gross')).toEqual(expected);
  expect(await statesOf(app, first, second)).toEqual(['published', 'modified']);
  expect(await doctor(app).check()).toEqual([]);
});

it('prints a migration in which one column is made from another that it converts', async () => {
  const before = await shop();
  await before.sql(edit('price = 25'));
  await migrate(before.url, [
    TO_CENTS,
    'ALTER TABLE note ADD gross integer GENERATED ALWAYS AS (price * 2) STORED',
  ]);

  await runPrinted(before.url, await refusalOf(before, priced()));
  const app = await deploy(before, priced());
  const rows = await app.stages.run('live', () => app.sql('SELECT gross FROM note ORDER BY id'));
  expect(rows).toEqual([{ gross: 2400 }, { gross: 4000 }]);
});

it('prints one migration for live and for a batch that needs another column', async () => {
  const before = await shop();
  const batch = await before.batches.create({ name: 'Sale' });
  await before.sql(edit('amount = 2', 1));
  await before.batches.add(batch.id, first);
  await before.sql(`${edit('amount = 1', 1)}; ${edit(`title = 'DRAFT'`)}`);
  await migrate(before.url, [TO_CENTS, 'ALTER TABLE note ALTER title TYPE text USING upper(title)']);

  await runPrinted(before.url, await refusalOf(before, priced()));
  const app = await deploy(before, priced());
  await app.batches.publish(batch.id);
  expect(await prices(app)).toEqual([1200, 2000]);
  expect(await valuesAt(app, 'live', 'amount')).toEqual([2, 1]);
});

it('takes an UPDATE of a column that was there before for an edit', async () => {
  const before = await shop();
  await migrate(before.url, ['UPDATE note SET price = price * 100']);
  const app = await deploy(before, priced());
  expect([await prices(app), await statesOf(app, first)]).toEqual([[12, 20], ['modified']]);
});

describe.each<[string, string[], string]>([
  [
    'a copy that takes its name',
    ['ADD cents integer', 'UPDATE note SET cents = price * 100', 'DROP price', 'RENAME cents TO price'],
    'price * 100',
  ],
  [
    'a new column, after it was renamed',
    ['RENAME price TO euros', 'ADD price integer', 'UPDATE note SET price = euros * 100', 'DROP euros'],
    'euros * 100',
  ],
  [
    'a new column, by way of another table',
    [
      'CREATE TEMP TABLE kept AS TABLE note',
      'DROP price',
      'ADD price integer',
      'UPDATE note SET price = kept.price * 100 FROM kept WHERE kept.id = note.id',
    ],
    '"price (dropped 3)" * 100',
  ],
])('a column that is replaced by %s', (_, changes, expression) => {
  const steps = changes.map((change) =>
    /^(UPDATE|CREATE)/.test(change) ? change : `ALTER TABLE note ${change}`,
  );

  it('is converted on live, and an older value is not served', async () => {
    const before = await shop();
    const old = await mark(before);
    await before.sql(edit('price = 25'));
    await before.publishing.publish(second);
    await migrate(before.url, steps);

    const app = await deploy(before, priced());
    expect([await prices(app), await statesOf(app, first)]).toEqual([[1200, 2500], ['published']]);
    await expect(prices(app, old)).rejects.toMatchObject(MISMATCH);
    await (await migrator(app.url, (m) => m.convertHistory('note', { price: expression }))).up();
    expect(await prices(app, old)).toEqual([1200, 2000]);
  });

  it.each([edit('price = 25'), 'DELETE FROM note WHERE id = 2'])('is refused after %s', async (pending) => {
    const before = await shop();
    await before.sql(pending);
    await migrate(before.url, steps);

    await runPrinted(before.url, await refusalOf(before, priced()), expression);
    const app = await deploy(before, priced());
    expect([await prices(app), await statesOf(app, first)]).toEqual([[1200, 2000], ['published']]);
  });
});
