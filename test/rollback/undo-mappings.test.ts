import { Owns, ref, Versioned } from 'nestjs-snapshots';
import {
  Column,
  Entity,
  Index,
  JoinTable,
  ManyToMany,
  ManyToOne,
  OneToMany,
  PrimaryColumn,
  type Relation,
  UpdateDateColumn,
  VersionColumn,
} from 'typeorm';
import { expect, it } from 'vitest';
import { expectRefusal } from '../support/observations.js';
import { EDITOR_A, listed, shareApplication } from '../support/scenes.js';

class Seo {
  @Column('text', { default: '' }) heading: string;
  @Column('jsonb', { nullable: true }) extra: object;
}

@Entity()
@Versioned()
class Word {
  @PrimaryColumn('uuid') id: string;
}

@Entity()
@Versioned({ exclude: ['token'], unstaged: ['views'] })
@Index('book_title', { synchronize: false })
class Book {
  @PrimaryColumn('text') shelf: string;
  @PrimaryColumn('date') day: string;
  @Column('text') title: string;
  @Column('text', { generatedType: 'STORED', asExpression: 'upper(title)', unique: true }) loud: string;
  @Column('text', { default: 'none' }) token: string;
  @Column('integer', { default: 0 }) views: number;
  @Column(() => Seo) seo: Seo;
  @VersionColumn({ default: 1 }) version: number;
  @UpdateDateColumn() updatedAt: Date;
  @Owns() @OneToMany(() => Leaf, (leaf) => leaf.book) leaves: Relation<Leaf>[];
  @ManyToMany(() => Word, { createForeignKeyConstraints: false }) @JoinTable() words: Word[];
}

@Entity()
@Versioned()
class Leaf {
  @PrimaryColumn('bigint') id: string;
  @Column('text') title: string;
  @ManyToOne(() => Book, (book) => book.leaves, { onDelete: 'CASCADE', onUpdate: 'CASCADE' })
  book: Relation<Book>;
}

const app = shareApplication({
  entities: [Word, Book, Leaf],
  options: { schema: 'chronicle' },
  typeorm: { extra: { options: '-c datestyle=ISO,DMY -c timezone=Asia/Tokyo' } },
});

let scripts = 0;

async function script(sql: string) {
  const author = { type: 'Agent', id: `agent-${++scripts}` };
  await app.authors.run(author, () => app.sql(sql));
  return { author };
}

const addBook = (shelf: string) =>
  `INSERT INTO book (shelf, day, title) VALUES ('${shelf}', '2030-01-02', '${shelf}');`;
const bookNow = (shelf: string) =>
  app.manager.findOne(Book, { where: { shelf }, relations: { leaves: true } });
const SKIP = { skipConflicts: true };

it('an undo moves versions on, and leaves the columns that are no content', async () => {
  await app.sql(addBook('a'));
  const filter = await script(
    `UPDATE book SET title = 'edited', "seoHeading" = 'h', "seoExtra" = 'null', token = 't', views = 3 WHERE shelf = 'a'`,
  );
  await app.history.undo({ ...filter, property: 'seo' });
  expect(await bookNow('a')).toMatchObject({
    title: 'edited',
    seo: { heading: '', extra: null },
    version: 2,
  });
  await app.history.undo(filter);
  expect(await bookNow('a')).toMatchObject({ title: 'a', loud: 'A', token: 't', views: 3, version: 3 });
});

it('a skipped field does not write its row for the sake of a generated column', async () => {
  await app.sql(addBook('h'));
  const filter = await script(`UPDATE book SET title = 'h1' WHERE shelf = 'h'`);
  await app.sql(`UPDATE book SET title = 'i' WHERE shelf = 'h'`);
  expect(await app.history.undo(filter, SKIP)).toMatchObject({ conflicts: [{ properties: ['title'] }] });
  expect(await bookNow('h')).toMatchObject({ title: 'i', version: 1 });
});

it('an undo takes back a change of a composite key, with its cascade', async () => {
  await app.sql(`${addBook('b')} INSERT INTO leaf VALUES (1, 'leaf', 'b', '2030-01-02')`);
  const filter = await script(`UPDATE book SET shelf = 'b2' WHERE shelf = 'b'`);
  await app.history.undo(filter);
  expect([await bookNow('b'), await bookNow('b2')]).toMatchObject([{ leaves: [{ title: 'leaf' }] }, null]);

  await app.sql(`DELETE FROM book WHERE shelf = 'b'`);
  const { changes } = await app.history.restore(ref(Book, { shelf: 'b', day: '2030-01-02' }));
  expect(listed(changes)).toEqual(['RESTORED b', 'RESTORED leaf']);
});

it('a value that is taken in an index on an expression or on a generated column is skipped', async () => {
  await app.sql(`CREATE UNIQUE INDEX book_title ON book (left(title, 2)); ${addBook('cc')} ${addBook('dd')}`);
  const filter = await script(`UPDATE book SET title = 'x' || title WHERE shelf IN ('cc', 'dd')`);
  await app.sql(`${addBook('cc2')} ${addBook('DD')}`);
  const { changeCount, conflicts } = await app.history.undo(filter, SKIP);
  expect([changeCount, conflicts.map(({ subject }) => subject.title)]).toEqual([0, ['xcc', 'xdd']]);
});

it('a new record stays while a link with no foreign key leads to it', async () => {
  const id = '00000000-0000-4000-8000-000000000001';
  const filter = await script(`INSERT INTO word VALUES ('${id}')`);
  await app.sql(`${addBook('e')} INSERT INTO book_words_word VALUES ('e', '2030-01-02', '${id}')`);
  await expectRefusal(() => app.history.undo(filter), 'CONFLICT', `Word ${id}`);
});

it('a filter by a person finds what an agent did for them', async () => {
  await app.authors.run({ type: 'Agent', id: 'helper', onBehalfOf: EDITOR_A }, () => app.sql(addBook('f')));
  await app.history.undo({ author: EDITOR_A.id });
  expect(await bookNow('f')).toBeNull();
});

it('an undo takes back the writes of its own transaction', async () => {
  const author = { type: 'Job', id: 'careful' };
  await app.manager.transaction(async (manager) => {
    await app.authors.run(author, () => manager.query(addBook('g')));
    expect((await app.history.undo({ author }, { manager })).changeCount).toBe(1);
  });
  expect(await bookNow('g')).toBeNull();
});
