import { ref } from 'nestjs-snapshots';
import { expect, it } from 'vitest';
import { type Application, boot, moduleDatabase } from '../support/application.js';
import { doctor } from '../support/maintenance.js';
import { asAnotherProgram } from '../support/observations.js';
import { mark, statesOf } from '../support/scenes.js';
import { notes } from './migrator.js';
import { deploy, migrate, refusalOf, runPrinted } from './plain.js';

const text = { type: 'text' };
const MODEL = () => notes({ kind: text });
const records = [1, 2, 3].map((id) => ref('Note', id));
const rename = (from: string, to: string) => `ALTER TYPE kind RENAME VALUE '${from}' TO '${to}'`;
const SWAP = [rename('blog', 'spare'), rename('news', 'blog'), rename('spare', 'news')];

/** On live the notes are blog, news and blog. The third is news in the draft. */
async function site(): Promise<Application> {
  const url = await moduleDatabase();
  await asAnotherProgram(url, (client) =>
    client.query(`CREATE TYPE kind AS ENUM ('blog', 'news'); CREATE DOMAIN sort AS kind;
      CREATE TABLE note (id serial PRIMARY KEY, kind kind, kinds kind[], sort sort); CREATE INDEX ON note (kind);
      INSERT INTO note (kind, kinds, sort) SELECT k, ARRAY[k, 'news'], k FROM unnest('{blog,news,blog}'::kind[]) k`),
  );
  const app = await boot({ ...MODEL(), url, typeorm: { synchronize: false } });
  await app.sql(`UPDATE note SET kind = 'news' WHERE id = 3`);
  return app;
}

const idsAt = async (app: Application, point, condition: string) =>
  (await app.stages.run(point, () => app.sql(`SELECT id FROM note WHERE ${condition} ORDER BY id`))).map(
    ({ id }) => id,
  );

it.each<[string, string[], string]>([
  ['renamed', [rename('blog', 'story')], 'story'],
  [
    'renamed beside a new one',
    [`ALTER TYPE kind ADD VALUE 'ad' BEFORE 'blog'`, rename('blog', 'story')],
    'story',
  ],
  ['swapped', SWAP, 'news'],
])('follows a label that is %s, also in arrays and domains', async (_, steps, label) => {
  const before = await site();
  await before.releases.create({ number: '1.0.0', copy: true });
  const old = await mark(before);
  await migrate(before.url, steps);

  const app = await deploy(before, MODEL());
  expect(await idsAt(app, 'live', `kind = '${label}'`)).toEqual([1, 3]);
  expect(await idsAt(app, old, `kind = '${label}'`)).toEqual([1]);
  for (const point of ['live', old, { release: '1.0.0' }]) {
    expect(await idsAt(app, point, `kinds[1] = '${label}' AND sort::text = '${label}'`)).toEqual([1, 3]);
  }
  expect(await statesOf(app, ...records)).toEqual(['published', 'published', 'modified']);
  expect((await app.history.revisions(records[0])).items).toMatchObject([{ data: { kind: label } }]);
  expect(await doctor(app).check()).toEqual([]);
});

it.each(['all', 'none'] as const)(
  'swaps only what was written before the swap, with transaction %s',
  async (transaction) => {
    const before = await site();
    const steps = [
      `UPDATE note SET kind = 'blog' WHERE id = 2`,
      ...SWAP,
      `UPDATE note SET kind = 'blog' WHERE id = 1; DELETE FROM note WHERE id = 3`,
    ];
    await migrate(before.url, steps, transaction);

    const app = await deploy(before, MODEL());
    const kindsOf = async (record) =>
      (await app.history.revisions(record)).items.map(({ data }) => data.kind).reverse();
    expect(await Promise.all(records.map(kindsOf))).toEqual([
      ['news', 'blog'],
      ['blog', 'news'],
      ['news', 'blog', 'blog'],
    ]);
  },
);

it.each([
  [`'news', 'ad', 'blog'`, 'kind::text', 'blog'],
  [`'story', 'news'`, `(CASE kind WHEN 'blog' THEN 'story' ELSE kind::text END)`, 'story'],
])("follows TypeORM's way to replace an enum by %s", async (labels, using, label) => {
  const before = await site();
  await migrate(before.url, [
    'ALTER TYPE kind RENAME TO kind_old',
    `CREATE TYPE kind AS ENUM (${labels})`,
    `ALTER TABLE note ALTER kind TYPE kind USING ${using}::kind`,
  ]);

  const app = await deploy(before, MODEL());
  expect(await idsAt(app, 'live', `kind = '${label}'`)).toEqual([1, 3]);
  expect(await statesOf(app, ...records)).toEqual(['published', 'published', 'modified']);
});

const replaceBy = (labels: string, change: string) => [
  'ALTER TYPE kind RENAME TO kind_old',
  `CREATE TYPE kind AS ENUM (${labels})`,
  `ALTER TABLE note ${change}`,
];

it.each<[string, string[], string]>([
  [
    'an UPDATE',
    [
      'ALTER TABLE note ALTER kind TYPE text',
      `UPDATE note SET kind = 'story' WHERE kind = 'blog'`,
      ...replaceBy(`'news', 'story'`, 'ALTER kind TYPE kind USING kind::kind'),
    ],
    `kind = 'story'`,
  ],
  [
    'a USING, while only live has it',
    [
      'DELETE FROM note WHERE id = 1',
      ...replaceBy(
        `'story', 'news'`,
        `ALTER kind TYPE kind USING replace(kind::text, 'blog', 'story')::kind`,
      ),
    ],
    `kind = 'story'`,
  ],
  [
    'a USING for an array, while only live has it',
    [
      `UPDATE note SET kinds = '{news}'`,
      ...replaceBy(
        `'story', 'news'`,
        `ALTER kinds TYPE kind[] USING replace(kinds::text, 'blog', 'story')::kind[]`,
      ),
    ],
    `kinds::text = '{story,news}'`,
  ],
])('refuses for a label that is replaced by %s, and prints its successor', async (_, steps, condition) => {
  const before = await site();
  await migrate(before.url, steps);
  await runPrinted(before.url, await refusalOf(before, MODEL()));
  expect(await idsAt(await deploy(before, MODEL()), 'live', condition)).toEqual([1, 3]);
});

it('follows a renamed label in a primary key', async () => {
  const model = (labels: string[]) =>
    notes({ id: { type: 'enum', enum: labels, enumName: 'kind', primary: true } });
  const before = await boot(model(['blog', 'news']));
  await before.sql(`INSERT INTO note VALUES ('blog')`);
  await before.publishing.publish(ref('Note', 'blog'));
  await migrate(before.url, [rename('blog', 'story')]);

  const app = await deploy(before, model(['story', 'news']));
  expect(await idsAt(app, 'live', 'true')).toEqual(['story']);
  expect(await statesOf(app, ref('Note', 'story'))).toEqual(['published']);
});
