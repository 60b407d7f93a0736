import { Owns, Versioned } from 'nestjs-snapshots';
import {
  Column,
  DeleteDateColumn,
  Entity,
  JoinTable,
  ManyToMany,
  ManyToOne,
  OneToMany,
  PrimaryGeneratedColumn,
  type Relation,
  Tree,
  TreeChildren,
  TreeParent,
} from 'typeorm';
import { beforeAll, describe, expect, it } from 'vitest';
import { mark, shareApplication } from '../support/scenes.js';

abstract class Named {
  @PrimaryGeneratedColumn() id: number;
  @Column('text') name: string;
}

@Entity()
@Versioned()
class Cover extends Named {}

@Entity()
@Versioned()
class Book extends Named {
  @Owns() @ManyToOne(() => Cover, { eager: true, cascade: true }) cover: Cover;
  @Owns() @ManyToMany(() => Cover, { lazy: true }) @JoinTable() plates: Promise<Cover[]>;
  @Owns() @OneToMany(() => Chapter, (chapter) => chapter.book, { lazy: true }) chapters: Promise<Chapter[]>;
}

@Entity()
@Versioned()
class Chapter extends Named {
  @DeleteDateColumn() deletedAt: Date | null;
  @ManyToOne(() => Book, (book) => book.chapters) book: Relation<Book>;
}

@Entity()
@Tree('closure-table')
@Versioned()
class Topic extends Named {
  @TreeParent() parent: Relation<Topic>;
  @Owns() @TreeChildren() children: Topic[];
}

const app = shareApplication({ entities: [Cover, Book, Chapter, Topic] });
const points = { live: 'live', snapshot: undefined };
const names = (records) => records.map(({ name }) => name).sort();
let root: Topic;

beforeAll(async () => {
  const { manager } = app;
  const book = await manager.save(manager.create(Book, { name: 'old', cover: { name: 'old' } }));
  const plates = manager.createQueryBuilder().relation(Book, 'plates').of(book);
  await plates.add(book.cover);
  await manager.insert(Chapter, { name: 'old', book: { id: book.id } });
  await manager.insert(Chapter, { name: 'cut', book: { id: book.id }, deletedAt: new Date() });
  root = await manager.save(manager.create(Topic, { name: 'root' }));
  await manager.save(manager.create(Topic, { name: 'old', parent: root }));
  await app.publishing.publish([book, root]);
  points.snapshot = await mark(app);

  await manager.update(Cover, book.cover.id, { name: 'new' });
  await plates.add(await manager.save(manager.create(Cover, { name: 'added' })));
  await manager.softDelete(Chapter, 1);
  await manager.restore(Chapter, 2);
  await manager.save(manager.create(Topic, { name: 'new', parent: root }));
});

describe.each(['live', 'snapshot'])('at %s', (name) => {
  it.each(['join', 'query'] as const)('loads eager relations by %s', async (relationLoadStrategy) => {
    const [book] = await app.stages.run(points[name], () => app.manager.find(Book, { relationLoadStrategy }));
    expect(book.cover.name).toBe('old');
  });

  it('loads lazy relations, without what was soft-deleted there', () =>
    app.stages.run(points[name], async () => {
      const [book] = await app.manager.find(Book);
      expect([names(await book.plates), names(await book.chapters)]).toEqual([['old'], ['old']]);
    }));

  it('fills lazy relations in getAtSnapshot', async () => {
    const book = await app.history.getAtSnapshot(app.manager.create(Book, { id: 1 }), points[name]);
    expect([names(await book.plates), names(await book.chapters)]).toEqual([['old'], ['old']]);
  });

  it('walks a tree', () =>
    app.stages.run(points[name], async () => {
      const topics = app.manager.getTreeRepository(Topic);
      expect(names(await topics.findDescendants(root))).toEqual(['old', 'root']);
      expect(await topics.findTrees()).toMatchObject([{ name: 'root', children: [{ name: 'old' }] }]);
    }));
});
