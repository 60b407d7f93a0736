import { ref } from 'nestjs-snapshots';
import pg from 'pg';
import { EntitySchema } from 'typeorm';
import { expect, it } from 'vitest';
import { boot, emptyDatabase } from '../support/application.js';

/** Each makes a name from a short word. The word comes last, so that long names differ only in their last bytes. */
const SPELLINGS: Record<string, (word: string) => string> = {
  'single quotes and backslashes': (word) => `it's \\ '' \\${word}`,
  // TypeORM 0.3 does not escape a double quote in a name.
  'double quotes': (word) => (process.env.TYPEORM_LINE === '0.3' ? `“${word}”` : `"a" ""${word}`),
  dots: (word) => `snapshots.revision.${word}`,
  'percent signs': (word) => `100% %s %I %1$L %%${word}`,
  'dollar quotes': (word) => `$$ $fn$ $do$ $routines$ $1 $& ${word}`,
  'comments and punctuation': (word) => `/* -- ; (a, {b}) [c] @schema@ ? ${word}`,
  'other scripts': (word) => `Żółć 頁 صفحة 🙂 ${word}`,
  '63 bytes': (word) => word.padStart(63, 'n'),
  '63 bytes in wide characters': (word) => '頁'.repeat(19) + word.padStart(6, '_'),
};

const text = (word: string): string =>
  Object.values(SPELLINGS)
    .map((spell) => spell(word))
    .join('\n') + ' */ "';

/** Page > Block > Tag. The tables are made by hand, because TypeORM's own DDL does not quote every name. */
function site(spell: (word: string) => string) {
  // TypeORM takes a dot in the name of a table or a schema for the end of the schema's name.
  const table = (word: string) => spell(word).replaceAll('.', '·');
  const schema = table('cms');
  const t = (word: string) => `${pg.escapeIdentifier(schema)}.${pg.escapeIdentifier(table(word))}`;
  const c = (word: string) => pg.escapeIdentifier(spell(word));
  // Nor does it quote a junction's columns when it joins.
  const [blockColumn, tagColumn] = ['block', 'tag'].map((word) => spell(word).replace(/\W/g, '_'));
  const labels = [spell('one'), spell('two')];
  const id = { type: 'text', name: spell('id'), primary: true } as const;
  const title = { type: 'text', name: spell('title') } as const;

  const Tag = new EntitySchema<any>({
    name: table('Tag'),
    schema,
    tableName: table('tag'),
    columns: { id, title },
  });
  const Block = new EntitySchema<any>({
    name: 'Block',
    schema,
    tableName: table('block'),
    columns: { id, title, kind: { type: 'enum', name: spell('kind'), enum: labels } },
    relations: {
      page: { type: 'many-to-one', target: 'Page', joinColumn: { name: spell('page') } },
      tags: {
        type: 'many-to-many',
        target: table('Tag'),
        joinTable: {
          schema,
          name: table('link'),
          joinColumn: { name: blockColumn, referencedColumnName: 'id' },
          inverseJoinColumn: { name: tagColumn, referencedColumnName: 'id' },
        },
      },
    },
  });
  const Page = new EntitySchema<any>({
    name: 'Page',
    schema,
    tableName: table('page'),
    columns: {
      id,
      title,
      secret: { type: 'text', name: spell('secret'), nullable: true },
      views: { type: 'integer', name: spell('views'), default: 0 },
    },
    relations: { blocks: { type: 'one-to-many', target: 'Block', inverseSide: 'page' } },
  });
  const ddl = `
    CREATE SCHEMA ${pg.escapeIdentifier(schema)};
    CREATE TYPE ${t('kind')} AS ENUM (${labels.map(pg.escapeLiteral).join(', ')});
    CREATE TABLE ${t('page')} (${c('id')} text PRIMARY KEY, ${c('title')} text NOT NULL, ${c('secret')} text,
      ${c('views')} integer NOT NULL DEFAULT 0);
    CREATE UNIQUE INDEX ${c('index')} ON ${t('page')} (${c('title')});
    CREATE TABLE ${t('block')} (${c('id')} text PRIMARY KEY, ${c('title')} text, ${c('kind')} ${t('kind')},
      ${c('page')} text REFERENCES ${t('page')});
    CREATE INDEX ON ${t('block')} (${c('page')}) WHERE ${c('kind')} = ${pg.escapeLiteral(labels[0])};
    CREATE TABLE ${t('tag')} (${c('id')} text PRIMARY KEY, ${c('title')} text);
    CREATE TABLE ${t('link')} ("${blockColumn}" text REFERENCES ${t('block')} ON DELETE CASCADE,
      "${tagColumn}" text REFERENCES ${t('tag')}, PRIMARY KEY ("${blockColumn}", "${tagColumn}"));`;
  return { Page, Block, Tag, labels, ddl };
}

it.each(Object.keys(SPELLINGS))('keeps names and values as data when the names have %s', async (spelling) => {
  const { Page, Block, Tag, labels, ddl } = site(SPELLINGS[spelling]);
  const url = await emptyDatabase();
  const client = new pg.Client(url);
  await client.connect();
  await client.query(ddl).finally(() => client.end());
  const app = await boot({
    url,
    entities: [Page, Block, Tag],
    typeorm: { synchronize: false },
    options: {
      content: [
        { entity: Page, owns: ['blocks'], exclude: ['secret'], ignore: ['views'] },
        { entity: Block, owns: ['tags'] },
        { entity: Tag },
      ],
    },
  });
  const { manager, history, publishing, releases } = app;
  const [pageId, blockId, tagId] = ['page', 'block', 'tag'].map(text);
  const page = ref(Page, pageId);
  const author = { type: text('type'), id: text('id'), name: text('name') };
  const insert = (entity, values) => manager.insert(entity, values);
  const read = (point) =>
    app.stages.run(point, () =>
      manager
        .createQueryBuilder(Page, 'p')
        // The aliases that TypeORM makes may be longer than 63 bytes.
        .select([
          'p.title AS page',
          'p.secret AS secret',
          'b.title AS block',
          'b.kind AS kind',
          't.title AS tag',
        ])
        .leftJoin('p.blocks', 'b')
        .leftJoin('b.tags', 't')
        .where('p.id = :pageId', { pageId })
        .getRawMany(),
    );
  const tags = [{ id: tagId, title: text('tag') }];
  const first = {
    id: pageId,
    title: text('first'),
    blocks: [{ id: blockId, title: text('block'), kind: labels[0], tags }],
  };
  const row = { page: first.title, block: text('block'), kind: labels[0], tag: text('tag') };

  const { snapshot } = await app.authors.run(author, async () => {
    await insert(Page, { id: pageId, title: first.title, secret: 'kept out' });
    await insert(Tag, tags[0]);
    await insert(Block, { id: blockId, title: text('block'), kind: labels[0], page: { id: pageId } });
    await manager.createQueryBuilder().relation(Block, 'tags').of(blockId).add(tagId);
    return publishing.publish(page, { message: text('message') });
  });
  expect(snapshot).toMatchObject({ message: text('message'), author, origin: { id: pageId } });
  expect((await history.revisions(page)).items).toMatchObject([{ author, data: { title: first.title } }]);
  await releases.create({ number: '1.0.0', message: text('message'), copy: true });

  await manager.update(Page, { id: pageId }, { title: text('second') });
  await manager.delete(Block, { id: blockId });
  for (const point of ['live', { snapshot: snapshot.id }, { release: '1.0.0' }]) {
    expect(await read(point)).toEqual([{ ...row, secret: null }]);
  }
  await expect(app.stages.run('live', () => manager.delete(Tag, { id: tagId }))).rejects.toMatchObject({
    code: 'READ_ONLY_STAGE',
  });
  expect(await history.diff(page, 'live', 'draft')).toMatchObject({
    fields: [{ property: 'title', from: first.title, to: text('second') }],
    children: [{ id: blockId, change: 'removed' }],
  });
  expect(await publishing.getPublishableObjects(page)).toContainEqual(
    expect.objectContaining({ id: blockId, title: text('block'), action: 'DELETED' }),
  );
  const modified = manager
    .createQueryBuilder(Page, 'p')
    .select('p.id', 'id')
    .where(publishing.condition(Page, 'p', 'modified'));
  expect(await modified.getRawMany()).toEqual([{ id: pageId }]);

  await insert(Page, { id: 'rival', title: first.title });
  await expect(publishing.publish(ref(Page, 'rival'))).rejects.toMatchObject({ code: 'UNIQUE_CONFLICT' });
  await expect(history.rollback(page, 'live')).rejects.toMatchObject({ code: 'UNIQUE_CONFLICT' });
  await manager.delete(Page, { id: 'rival' });

  await history.rollback(page, { snapshot: snapshot.id });
  expect(await read('draft')).toEqual([{ ...row, secret: 'kept out' }]);
  expect(await history.getAtSnapshot(page, 'draft')).toMatchObject(first);
  expect((await publishing.status(page)).state).toBe('published');
  expect(
    await app.sql('SELECT type, warnings FROM snapshots.content_table WHERE warnings <> $1', [[]]),
  ).toEqual([]);
});
