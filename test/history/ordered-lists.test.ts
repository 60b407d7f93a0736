import fc from 'fast-check';
import { type DiffNode, Owns, ref, Versioned } from 'nestjs-snapshots';
import { Column, Entity, ManyToOne, OneToMany, PrimaryColumn, type Relation } from 'typeorm';
import { beforeEach, describe, expect, it } from 'vitest';
import { bootAdmin } from '../admin/support/admin.js';
import { boot } from '../support/application.js';
import { loginRole } from '../support/login-role.js';
import { mark, shareApplication } from '../support/scenes.js';
import { Block, Page, SITE } from '../support/site.js';
import { fewestMovesBetween } from './support/moves.js';

@Entity()
@Versioned()
class Book {
  @PrimaryColumn('integer') id: number;
  @Column('text') title: string;
  @Owns({ order: 'position' }) @OneToMany(() => Part, (part) => part.book) parts: Relation<Part>[];
}

@Entity()
@Versioned()
class Part {
  @PrimaryColumn('integer') id: number;
  @Column('text') title: string;
  @Column('integer', { name: 'place', nullable: true }) position: number;
  @ManyToOne(() => Book, (book) => book.parts, { onDelete: 'CASCADE' }) book: Relation<Book>;
  @ManyToOne(() => Part, (part) => part.parts, { onDelete: 'CASCADE' }) parent: Relation<Part>;
  @Owns({ order: 'position' }) @OneToMany(() => Part, (part) => part.parent) parts: Relation<Part>[];
}

/** A line for each record that changed. */
function lines({ change, title, position, fields, children }: DiffNode): string[] {
  const places = position ? [`${position.from}>${position.to}`] : [];
  const line = [change, title, ...places, ...fields.map(({ property }) => property)].join(' ');
  return [...(change === 'unchanged' ? [] : [line]), ...children.flatMap(lines)];
}

describe('a list with an order', () => {
  const app = shareApplication({ entities: [Book, Part] });
  let base = 0;
  beforeEach(() => void (base += 10_000));

  const book = (id = 0) => ref(Book, base + id);
  const diff = async (id = 0) => lines(await app.history.diff(book(id), 'live', 'draft'));
  const titles = async (point) =>
    (await app.history.getAtSnapshot(book(), point)).parts.map(({ title }) => title);
  const update = (id: number, values: object) => app.manager.update(Part, base + id, values);

  /** Gives the parts p1, p2, … these positions, and adds those that are missing. */
  const place = (positions: (number | null)[]) =>
    app.sql(
      `INSERT INTO part (id, title, place, "bookId")
       SELECT $1::integer + n, 'p' || n, place, $1 FROM unnest($2::integer[]) WITH ORDINALITY given(place, n)
       ON CONFLICT (id) DO UPDATE SET place = excluded.place`,
      [base, positions],
    );

  async function published(positions: (number | null)[]) {
    await app.manager.insert(
      Book,
      [0, 1].map((id) => ({ id: base + id, title: `book${id}` })),
    );
    await place(positions);
    await app.publishing.publish([book(), book(1)]);
  }

  it('shows one move and the edit, when one of 500 is moved and another edited', async () => {
    const places = Array.from({ length: 500 }, (_, index) => index + 1);
    await published(places);
    await place([500, ...places.slice(0, -1)]);
    await update(250, { title: 'edited' });

    const owner = { type: 'Book', id: base, title: 'book0' };
    expect((await app.history.diff(book(), 'live', 'draft')).children).toMatchObject([
      { change: 'modified', fields: [{ property: 'title', from: 'p250', to: 'edited' }] },
      {
        change: 'moved',
        title: 'p1',
        moved: { from: owner, to: owner },
        position: { from: 1, to: 500 },
        fields: [],
      },
    ]);
  });

  it.each([
    ['an insert that shifts the rest', [1, 2, 3], [2, 3, 4, 1], ['added p4 title']],
    ['a move into a gap', [10, 20, 30], [10, 20, 15], ['moved p3 3>2']],
    ['the one of two neighbours that was renumbered (the first)', [10, 20], [30, 20], ['moved p1 1>2']],
    ['the one of two neighbours that was renumbered (the second)', [10, 20], [10, 5], ['moved p2 2>1']],
    ['a record that all others passed', [10, 20, 30], [10, 1, 2], ['moved p1 1>3']],
    ['a move out of a tie', [0, 0, 0], [1, 0, 0], ['moved p1 1>3']],
    ['a move from null, which is last', [1, 2, null], [1, 2, 0], ['moved p3 3>1']],
    ['a move and an insert', [1, 2, 3], [4, 2, 3, 1], ['added p4 title', 'moved p1 1>4']],
  ])('shows only %s', async (_, before, after, expected) => {
    await published(before);
    await place(after);
    expect(await diff()).toEqual(expected);
  });

  it('shows only a deletion that shifts the rest', async () => {
    await published([1, 2, 3]);
    await place([0, 1, 2]);
    await app.manager.delete(Part, base + 1);
    expect(await diff()).toEqual(['removed p1 title']);
  });

  it('shows the edit of a moved record', async () => {
    await published([1, 2, 3]);
    await update(1, { position: 4, title: 'edited' });
    expect(await diff()).toEqual(['moved edited 1>3 title']);
  });

  it('shows a move to another owner under both, without the records that shifted', async () => {
    await published([1, 2, 3]);
    await place([7, 1, 2]);
    await update(1, { book: { id: base + 1 } });
    expect([await diff(), await diff(1)]).toEqual([['moved p1 book'], ['moved p1 book']]);
    const { children, isEmpty } = await app.history.diff(book(), 'live', 'draft');
    expect([isEmpty, children[0].moved.to.id]).toEqual([false, base + 1]);
  });

  it('is compared at every level', async () => {
    await published([1, 2, 1, 2, 3]);
    for (const id of [3, 4, 5]) await update(id, { book: null, parent: { id: base + 1 } });
    await app.publishing.publish(book());
    await place([3, 2, 2, 3, 1]);
    expect(await diff()).toEqual(['moved p1 1>2', 'moved p5 3>1']);
  });

  it('shows new numbers in the same order only when nothing else differs', async () => {
    await published([1, 2, 3]);
    await place([1, 20, 30]);
    expect(await diff()).toEqual(['modified p2 position', 'modified p3 position']);
    await update(1, { title: 'edited' });
    expect(await diff()).toEqual(['modified edited title']);
  });

  it('leaves the column in the diff of the record itself', async () => {
    await published([1, 2]);
    await place([3, 2]);
    expect(lines(await app.history.diff(ref(Part, base + 1), 'live', 'draft'))).toEqual([
      'modified p1 position',
    ]);
  });

  it('is read in the order that it had at each point, with ties by key and nulls last', async () => {
    await published([null, 10, 9, 9, -1]);
    const past = await mark(app);
    await place([1, 2, 3, 5, 4]);
    expect(await titles('draft')).toEqual(['p1', 'p2', 'p3', 'p5', 'p4']);
    for (const point of ['live', past]) expect(await titles(point)).toEqual(['p5', 'p3', 'p4', 'p2', 'p1']);
  });

  it('has the fewest moves, and is empty only if the status, the pending changes and the feed are', () => {
    const position = fc.option(fc.nat(9));
    const changes = fc.array(fc.tuple(position, position), { maxLength: 9 });
    const property = fc.asyncProperty(changes, async (pairs) => {
      base += 100;
      await published(pairs.map(([before]) => before));
      await place(pairs.map(([, after]) => after));
      const [before, after] = [await titles('live'), await titles('draft')];
      const { children, isEmpty } = await app.history.diff(book(), 'live', 'draft');

      const moved = children.filter(({ change }) => change === 'moved');
      expect(moved).toHaveLength(fewestMovesBetween(before, after));
      const replayed = before.filter(
        (_, index) => !moved.some(({ position }) => position.from === index + 1),
      );
      for (const { title, position } of moved) replayed.splice(position.to - 1, 0, title);
      expect(replayed).toEqual(after);
      expect([
        !isEmpty,
        await app.publishing.hasOwnedModifications(book()),
        (await app.publishing.getPublishableObjects(book())).length > 0,
        (await app.publishing.getActivityFeed(book())).length > 0,
      ]).toEqual(Array(4).fill(pairs.some(([from, to]) => from !== to)));
    });
    return fc.assert(property, { seed: 1, numRuns: 30 });
  });
});

@Entity()
@Versioned()
class Card {
  @PrimaryColumn('integer') id: number;
  @Column('text') title: string;
  @Column('integer') boardId: number;
  @Column('text', { collation: 'C', nullable: true }) fraction: string;
  @Column('numeric', { nullable: true }) exact: string;
  @Column('float', { nullable: true }) rough: number;
  @Column('timestamptz', { nullable: true }) time: Date;
  @Column('int', { nullable: true }) position: number;
}

@Entity()
@Versioned()
class Photo {
  @PrimaryColumn('integer') id: number;
  @Column('text') title: string;
  @Column('integer') boardId: number;
  @Column('smallint', { name: 'place' }) position: number;
}

@Entity()
@Versioned()
class Board {
  @PrimaryColumn('integer') id: number;
  @Owns({ target: () => [Card, Photo], idColumn: 'boardId', order: 'position' }) items: (Card | Photo)[];
}

class Shelf {
  @Owns({ order: 'slot.position' }) @OneToMany(() => Jar, (jar) => jar.pantry) jars: Relation<Jar>[];
}

class Slot {
  @Column('integer') position: number;
}

@Entity()
@Versioned()
class Pantry {
  @PrimaryColumn('integer') id: number;
  @Column(() => Shelf) shelf: Shelf;
}

@Entity()
@Versioned()
class Jar {
  @PrimaryColumn('integer') id: number;
  @Column(() => Slot) slot: Slot;
  @ManyToOne(() => Pantry, (pantry) => pantry.shelf.jars) pantry: Relation<Pantry>;
}

describe('an order', () => {
  it.each([
    ['fraction', ['a0V', 'a0', 'Zz']],
    ['exact', ['10', '1.00000000000000000002', '1.00000000000000000001']],
    ['rough', ['10', '1.5', '-1e-9']],
    ['time', ['2030-01-01 00:00:00.000002Z', '2030-01-01 00:00:00.000001Z', '2030-01-01 01:00+02']],
  ])('sorts the column %s as PostgreSQL does', async (order, values) => {
    const owns = [{ property: 'cards', target: () => Card, idColumn: 'boardId', order }];
    const app = await boot({
      entities: [Board, Card, Photo],
      options: { content: [{ entity: Board, owns }] },
    });
    await app.sql('INSERT INTO board VALUES (1)');
    await app.sql(
      `INSERT INTO card (id, title, "boardId", ${order}) VALUES (1, '', 1, $1), (2, '', 1, $2), (3, '', 1, $3)`,
      values,
    );
    const board = await app.history.getAtSnapshot(ref(Board, 1), await mark(app));
    expect(board).toMatchObject({ cards: [{ id: 3 }, { id: 2 }, { id: 1 }] });
  });

  it('runs across the entities of one list that has no relation', async () => {
    const app = await boot({ entities: [Board, Card, Photo] });
    await app.sql(`INSERT INTO board VALUES (1);
      INSERT INTO card (id, title, "boardId", position) VALUES (1, 'a', 1, 1), (2, 'c', 1, 3);
      INSERT INTO photo VALUES (1, 'b', 1, 2), (2, 'd', 1, 4)`);
    const board = ref(Board, 1);
    await app.publishing.publish(board);
    await app.sql('UPDATE card SET position = position + 1; UPDATE photo SET place = place % 4 + 1');

    const { items } = await app.history.getAtSnapshot(board, 'draft');
    expect(items.map(({ title }) => title)).toEqual(['d', 'a', 'b', 'c']);
    expect(lines(await app.history.diff(board, 'live', 'draft'))).toEqual(['moved d 4>1']);
  });

  it('shows the column of a second list in which the same record moved', async () => {
    const owns = [{ property: 'ranked', target: () => Card, idColumn: 'boardId', order: 'rough' }];
    const app = await boot({
      entities: [Board, Card, Photo],
      options: { content: [{ entity: Board, owns }] },
    });
    await app.sql(`INSERT INTO board VALUES (1);
      INSERT INTO card (id, title, "boardId", position, rough) SELECT n, 'c' || n, 1, n, n FROM generate_series(1, 3) n`);
    await app.publishing.publish(ref(Board, 1));
    await app.sql('UPDATE card SET position = 4, rough = 2.5 WHERE id = 1');
    expect(lines(await app.history.diff(ref(Board, 1), 'live', 'draft'))).toEqual(['moved c1 1>3 rough']);
  });

  it('in the content option replaces that of the decorator', async () => {
    const content = [{ entity: Board, owns: [{ property: 'items', order: 'id' }] }];
    const app = await boot({ entities: [Board, Card, Photo], options: { content } });
    await app.sql(`INSERT INTO board VALUES (1); INSERT INTO photo VALUES (1, 'a', 1, 2), (2, 'b', 1, 1)`);
    const { items } = await app.history.getAtSnapshot(ref(Board, 1), 'draft');
    expect(items.map(({ title }) => title)).toEqual(['a', 'b']);
  });

  it('may be in an embedded, on both sides', async () => {
    const app = await boot({ entities: [Pantry, Jar] });
    await app.sql('INSERT INTO pantry VALUES (1)');
    await app.manager.insert(
      Jar,
      [1, 2].map((id) => ({ id, slot: { position: -id }, pantry: { id: 1 } })),
    );
    const { shelf } = await app.history.getAtSnapshot(ref(Pantry, 1), 'draft');
    expect(shelf.jars.map(({ id }) => id)).toEqual([2, 1]);
  });

  it('tells nothing of a column that the role may not read', async () => {
    const role = await loginRole();
    const owner = await boot({ entities: [Book, Part] });
    await owner.sql(`INSERT INTO book VALUES (1, 'book');
      INSERT INTO part (id, title, place, "bookId") VALUES (1, 'a', 2, 1), (2, 'b', 1, 1);
      SELECT snapshots.grant_to('${role.name}', '[{"name": "book"}, {"name": "part"}]');
      REVOKE SELECT ON part FROM ${role.name};
      GRANT SELECT (id, title, "bookId", "parentId") ON part TO ${role.name}`);
    const app = await boot({
      url: role.at(owner.url),
      entities: [Book, Part],
      options: { install: 'verify' },
      typeorm: { synchronize: false },
    });
    const { parts } = await app.history.getAtSnapshot(ref(Book, 1), 'draft');
    expect(parts.map(({ title }) => title)).toEqual(['a', 'b']);
  });

  it('can be added in the content option, and sorts the history page too', async () => {
    const first = await boot();
    const page = await first.manager.save(first.manager.create(Page, { title: 'page' }));
    await first.manager.insert(
      Block,
      [2, 1].map((position) => ({ text: `at ${position}`, position, pageId: page.id })),
    );
    const content = [{ entity: Page, owns: [{ property: 'blocks', order: 'position' }] }];
    const app = await bootAdmin('Express', {
      url: first.url,
      entities: SITE,
      options: { content },
    });

    const { blocks } = await app.history.getAtSnapshot(page, 'draft');
    expect(blocks.map(({ text }) => text)).toEqual(['at 1', 'at 2']);
    expect(JSON.stringify(await app.get(`record/content?type=Page&id=${page.id}&point=draft`))).toMatch(
      /at 1.*at 2/,
    );
  });
});
