import { type DiffNode, Owns, type Point, PruneService, ref, Versioned } from 'nestjs-snapshots';
import {
  Column,
  DeleteDateColumn,
  Entity,
  ManyToOne,
  OneToMany,
  PrimaryColumn,
  type Relation,
} from 'typeorm';
import { describe, expect, it } from 'vitest';
import { statementsOf } from '../support/application.js';
import { shareApplication } from '../support/scenes.js';
import { Block, Gallery, Image, Page, seedPage, SITE } from '../support/site.js';

@Entity()
@Versioned()
class Book {
  @PrimaryColumn('integer') id: number;
  @Owns({ order: 'position' }) @OneToMany(() => Part, (part) => part.book) parts: Relation<Part>[];
}

@Entity()
@Versioned()
class Part {
  @PrimaryColumn('integer') id: number;
  @Column('text') title: string;
  @Column('integer', { name: 'place' }) position: number;
  @DeleteDateColumn() deletedAt: Date | null;
  @ManyToOne(() => Book, (book) => book.parts) book: Relation<Book>;
}

/** A line for each change, with the id of its author. */
function lines(node: DiffNode): string[] {
  const by = ({ author }: Pick<DiffNode, 'author'>) => `by ${author === null ? 'nobody' : author.id}`;
  return [
    ...('author' in node ? [`${node.title} ${node.change} ${by(node)}`] : []),
    ...node.fields.map((field) => `${node.title}.${field.property} ${by(field)}`),
    ...node.links.map((link) => `link to ${link.target.title} ${link.change} ${by(link)}`),
    ...node.children.flatMap(lines),
  ];
}

describe('a diff with authors', () => {
  const app = shareApplication({ entities: [...SITE, Book, Part] });
  const as = <Result>(id: string, work: () => Result) => app.authors.run({ type: 'User', id }, work);
  const update = (id: string, entity, key: number, values: object) =>
    as(id, () => app.manager.update(entity, key, values));
  const diff = async (record, from: Point = 'live', to: Point = 'draft') =>
    lines(await app.history.diff(record, from, to, { authors: true }));
  const published = async (title: string) => {
    const seeded = await as('seed', () => seedPage(app, title));
    return { ...seeded, first: (await app.publishing.publish(seeded.page)).snapshot.id };
  };

  it('names who last changed each field, up to the second point', async () => {
    const { page, first } = await published('Fields');
    await update('ann', Page, page.id, { title: 'A', slug: 'a' });
    await update('bob', Page, page.id, { slug: 'b' });
    const { snapshot } = await as('publisher', () => app.publishing.publish(page));
    await update('cy', Page, page.id, { title: 'C' });
    await app.manager.update(Page, page.id, { slug: 'c' });

    expect(await diff(page)).toEqual(['C.title by cy', 'C.slug by nobody']);
    for (const to of ['live', { snapshot: snapshot.id }] as const)
      expect(await diff(page, { snapshot: first }, to)).toEqual(['A.title by ann', 'A.slug by bob']);
    expect(await diff(page, 'draft', 'live')).toEqual(['A.title by ann', 'A.slug by bob']);
  });

  it('names who made, deleted, moved and linked', async () => {
    const [{ page, block, gallery, image }, other] = [await published('One'), await published('Two')];
    const links = app.manager.createQueryBuilder().relation(Gallery, 'images').of(gallery);
    const added = await as('ann', () => app.manager.save(Image, { caption: 'New' }));
    await update('bob', Image, added.id, { caption: 'Newer' });
    await as('cy', () => links.add(added.id));
    await as('di', () => links.remove(image.id));
    await update('ed', Block, other.block.id, { pageId: page.id });
    await update('flo', Block, other.block.id, { text: 'Guest' });

    expect(await diff(page)).toEqual([
      'link to Newer added by cy',
      'link to One image removed by di',
      'Newer added by ann',
      'Newer.caption by bob',
      'Guest moved by ed',
      'Guest.text by flo',
      'Guest.pageId by ed',
    ]);

    const { snapshot } = await app.publishing.publish(page);
    await as('gus', () => app.manager.delete(Block, block.id));
    await update('hal', Block, other.block.id, { pageId: null });
    await update('flo', Block, other.block.id, { text: 'Loose' });
    const removals = ['One block removed by gus', 'One block.text by gus', 'Loose removed by hal'];
    expect(await diff(page)).toEqual(expect.arrayContaining(removals));

    await as('publisher', () => app.publishing.publish(page));
    const onLive = await diff(page, { snapshot: snapshot.id, stage: 'live' }, 'live');
    expect(onLive).toContain('One block removed by gus');
  });

  it('names who moved a record in its list, and who first deleted one', async () => {
    const book = ref(Book, 1);
    await app.manager.insert(Book, { id: 1 });
    const parts = [1, 2, 3, 4].map((id) => ({ id, title: `p${id}`, position: id, book: { id: 1 } }));
    await app.manager.insert(Part, parts);
    await app.publishing.publish(book);
    await update('ann', Part, 1, { position: 9 });
    await update('bob', Part, 1, { title: 'last' });
    await as('cy', () => app.manager.softDelete(Part, 2));
    await as('purge', () => app.manager.delete(Part, 2));

    expect(await diff(book)).toEqual([
      'last moved by ann',
      'last.title by bob',
      'p2 removed by cy',
      'p2.title by cy',
    ]);
  });

  it('costs one statement, and nothing without the option', async () => {
    const { page, block } = await published('Cost');
    await update('ann', Page, page.id, { title: 'A' });
    await update('ann', Block, block.id, { text: 'A' });
    const plain = await statementsOf(app, () => app.history.diff(page, 'live', 'draft'));

    expect(await statementsOf(app, () => diff(page))).toHaveLength(plain.length + 1);
    expect(JSON.stringify(await app.history.diff(page, 'live', 'draft'))).not.toContain('author');
  });

  it('names nobody where the history is pruned', async () => {
    const { page } = await published('Pruned');
    await update('ann', Page, page.id, { slug: 'pruned-a' });
    await update('bob', Page, page.id, { title: 'B' });
    await update('cy', Page, page.id, { title: 'C' });
    await app.nest.get(PruneService).prune({ keepLast: 2, includePending: true });

    expect(await diff(page)).toEqual(['C.title by cy', 'C.slug by nobody']);
  });
});
