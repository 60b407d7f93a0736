import { Owns, ref, Versioned } from 'nestjs-snapshots';
import {
  Check,
  Column,
  DeleteDateColumn,
  Entity,
  Index,
  ManyToOne,
  OneToMany,
  PrimaryGeneratedColumn,
  type Relation,
} from 'typeorm';
import { describe, expect, it } from 'vitest';
import { boot } from '../support/application.js';
import { now, prune } from '../support/maintenance.js';
import { expectRefusal } from '../support/observations.js';
import { listed, shareApplication } from '../support/scenes.js';
import { KINDS, NamedTree, treeEntity } from '../trees/support/trees.js';

@Entity()
@Versioned()
class Note {
  @PrimaryGeneratedColumn() id: number;
  @Column('text') title: string;
  @Column('text') ownerType: string;
  @Column('text') ownerId: string;
}

@Entity()
@Versioned()
@Index(['slug'], { unique: true, where: '"deletedAt" IS NULL' })
@Check('low <= high')
class Post {
  @PrimaryGeneratedColumn() id: number;
  @Column('text') title: string;
  @Column('text', { nullable: true }) slug: string;
  @Column('integer', { default: 5 }) low: number;
  @Column('integer', { default: 5 }) high: number;
  @DeleteDateColumn() deletedAt: Date;
  @Owns() @OneToMany(() => Part, (part) => part.post, { cascade: ['insert'] }) parts: Relation<Part>[];
  @Owns({ target: () => Note, typeColumn: 'ownerType', idColumn: 'ownerId' }) notes: Note[];
}

@Entity()
@Versioned()
class Part {
  @PrimaryGeneratedColumn() id: number;
  @Column('text') title: string;
  @ManyToOne(() => Post, (post) => post.parts, { onDelete: 'CASCADE', nullable: false }) post: Relation<Post>;
}

@Entity()
@Versioned()
class MenuItem {
  @PrimaryGeneratedColumn() id: number;
  @Column('text') title: string;
  @Column('integer', { nullable: true }) postId: number;
  @Column('integer', { nullable: true }) teaserId: number;
  @Column('integer', { nullable: true }) aboveId: number;
  @ManyToOne(() => Post, { onDelete: 'CASCADE' }) post: Post;
  @ManyToOne(() => Post, { onDelete: 'SET NULL' }) teaser: Post;
  @ManyToOne(() => MenuItem, { onDelete: 'CASCADE' }) above: Relation<MenuItem>;
}

@Entity()
class Visit {
  @PrimaryGeneratedColumn() id: number;
  @ManyToOne(() => Post, { createForeignKeyConstraints: false }) post: Post;
}

const app = shareApplication({ entities: [Note, Post, Part, MenuItem, Visit] });

let scripts = 0;

/** Runs work as an author of its own, and gives the filter that selects it. */
async function script(work: () => Promise<unknown>, { authors } = app) {
  const author = { type: 'Job', id: `script-${++scripts}` };
  await authors.run(author, work);
  return { author };
}

const newPost = (values = {}) =>
  app.manager.save(app.manager.create(Post, { title: 'post', parts: [{ title: 'part' }], ...values }));
const newItem = (title: string, values: Partial<MenuItem>) =>
  app.manager.save(app.manager.create(MenuItem, { title, ...values }));
const postNow = ({ id }: Post) =>
  app.manager.findOne(Post, { where: { id }, relations: { parts: true }, withDeleted: true });
const itemNow = ({ id }: MenuItem) => app.manager.findOneBy(MenuItem, { id });
const SKIP = { skipConflicts: true };

describe('a restore', () => {
  it('brings back what was cascaded away, at every level, and what was set to null', async () => {
    const post = await newPost();
    const item = await newItem('item', { postId: post.id });
    const below = await newItem('below', { aboveId: item.id });
    const teasing = await newItem('teasing', { teaserId: post.id });
    await app.publishing.publish([post, item, below, teasing]);
    await app.manager.delete(Post, post.id);

    const { changes, snapshot } = await app.history.restore(post);
    expect(listed(changes)).toEqual([
      'MODIFIED teasing',
      'RESTORED below',
      'RESTORED item',
      'RESTORED part',
      'RESTORED post',
    ]);
    const statuses = await app.publishing.statuses([post, item, below, teasing]);
    expect(statuses.map(({ state }) => state)).toEqual(Array(4).fill('published'));
    expect((await app.history.undo({ snapshot: snapshot.id })).changeCount).toBe(5);
  });

  it('leaves what has changed since, and lists it', async () => {
    const [post, other] = [await newPost(), await newPost()];
    const moved = await newItem('moved', { teaserId: post.id });
    const renamed = await newItem('teasing', { teaserId: post.id });
    const top = await newItem('top', {});
    const orphan = await newItem('orphan', { postId: post.id, aboveId: top.id });
    await app.manager.delete(Post, post.id);
    await app.manager.update(MenuItem, moved.id, { teaserId: other.id });
    await app.manager.update(MenuItem, renamed.id, { title: 'renamed' });
    await app.manager.delete(MenuItem, top.id);

    const { conflicts } = await app.history.restore(post);
    expect(conflicts).toMatchObject([
      { subject: { title: 'moved' }, properties: ['teaserId'] },
      { subject: { title: 'orphan' }, properties: [] },
    ]);
    expect(await Promise.all([moved, renamed, orphan].map(itemNow))).toMatchObject([
      { teaserId: other.id },
      { teaserId: post.id, title: 'renamed' },
      null,
    ]);
  });

  it('leaves other work of the same transaction', async () => {
    const [post, other] = [await newPost(), await newPost()];
    const teasing = await newItem('teasing', { teaserId: post.id });
    const dropped = await newItem('dropped', { teaserId: post.id });
    await newItem('of the other', { postId: other.id });
    await app.manager.transaction(async (manager) => {
      await manager.update(MenuItem, teasing.id, { title: 'renamed' });
      await manager.delete(MenuItem, dropped.id);
      await manager.delete(Post, [post.id, other.id]);
    });
    expect(listed((await app.history.restore(post)).changes)).toEqual([
      'MODIFIED renamed',
      'RESTORED part',
      'RESTORED post',
    ]);
    expect(await itemNow(teasing)).toMatchObject({ title: 'renamed', teaserId: post.id });
  });

  it('follows a foreign key that the entities do not know', async () => {
    await app.sql(
      'ALTER TABLE post ADD FOREIGN KEY (low) REFERENCES menu_item ON DELETE SET DEFAULT NOT VALID',
    );
    try {
      await app.sql(
        `INSERT INTO menu_item (id, title) VALUES (5, 'five'), (-1, 'low') ON CONFLICT DO NOTHING`,
      );
      const post = await newPost({ low: -1 });
      await app.manager.delete(MenuItem, -1);
      await app.history.restore(ref(MenuItem, -1));
      expect(await postNow(post)).toMatchObject({ low: -1 });
    } finally {
      await app.sql('ALTER TABLE post DROP CONSTRAINT post_low_fkey');
    }
  });
});

describe('an undo', () => {
  it('takes back a soft delete, a recovery, an edit in the trash and a removal for good', async () => {
    const post = await newPost();
    const states = [await postNow(post)];
    const filters = [];
    for (const step of [
      () => app.manager.softDelete(Post, post.id),
      () => app.manager.restore(Post, post.id),
      () => app.manager.softDelete(Post, post.id),
      () => app.manager.update(Post, post.id, { title: 'trashed' }),
      () => app.manager.delete(Post, post.id),
    ]) {
      filters.push(await script(step));
      states.push(await postNow(post));
    }
    while (filters.length > 0) {
      const { snapshot } = await app.history.undo(filters.pop());
      const redone = await app.history.undo({ snapshot: snapshot.id });
      expect(await postNow(post)).toEqual(states.pop());
      await app.history.undo({ snapshot: redone.snapshot.id });
      expect(await postNow(post)).toEqual(states.at(-1));
    }
  });

  it('conflicts with a later soft delete, unless that is what it wants', async () => {
    const edited = await newPost();
    let made: Post;
    const edit = await script(() => app.manager.update(Post, edited.id, { title: 'edited' }));
    const creation = await script(async () => {
      made = await newPost({ parts: [] });
      await app.manager.update(Post, made.id, { title: 'edited' });
    });
    await app.manager.softDelete(Post, [edited.id, made.id]);
    await expectRefusal(() => app.history.undo(edit), 'CONFLICT', `Post ${edited.id}`);
    expect(await app.history.undo(creation)).toMatchObject({ changeCount: 0, conflicts: [] });
  });

  it('leaves in the trash a record whose unique value has been taken', async () => {
    const [taken, free] = [await newPost({ slug: 'taken' }), await newPost({ slug: 'free' })];
    const filter = await script(() => app.manager.softDelete(Post, [taken.id, free.id]));
    await newPost({ slug: 'taken' });
    await expectRefusal(() => app.history.undo(filter), 'CONFLICT', `Post ${taken.id}`);
    expect((await app.history.undo(filter, SKIP)).changes).toMatchObject([
      { id: free.id, action: 'RESTORED' },
    ]);
  });

  it.each([
    ['owns', ({ id }) => app.manager.save(Note, { title: 'note', ownerType: 'Post', ownerId: String(id) })],
    ['is named by', (post) => app.manager.save(Visit, { post })],
    ['would be cleared from', ({ id }) => newItem('teasing', { teaserId: id })],
  ])('keeps a new record that %s a later one', async (_, refer) => {
    let post: Post;
    const filter = await script(async () => (post = await newPost()));
    await refer(post);
    await expectRefusal(() => app.history.undo(filter), 'CONFLICT', `Post ${post.id}`);
    expect((await app.history.undo(filter, SKIP)).changeCount).toBe(0);
  });

  it('brings back no record whose owner is gone, though no foreign key says so', async () => {
    const post = await newPost();
    const note = await app.manager.save(Note, { title: 'note', ownerType: 'Post', ownerId: String(post.id) });
    const filter = await script(() => app.manager.delete(Note, note.id));
    await app.manager.delete(Post, post.id);
    await expectRefusal(() => app.history.undo(filter), 'CONFLICT', `Note ${note.id}`);
  });

  it('is refused by a check, or skips the fields that would break it', async () => {
    const post = await newPost();
    const filter = await script(() => app.manager.update(Post, post.id, { title: 'edited', low: 1 }));
    await app.manager.update(Post, post.id, { high: 2 });
    await expectRefusal(() => app.history.undo(filter), 'ROLLBACK_BLOCKED', 'would break the check');
    expect((await app.history.undo(filter, SKIP)).conflicts).toMatchObject([{ properties: ['low'] }]);
    expect(await postNow(post)).toMatchObject({ title: 'post', low: 1, high: 2 });
  });
});

it.each(KINDS)('an undo keeps a tree whole: %s', async (kind) => {
  const entity = treeEntity(kind, true);
  const own = await boot({ entities: [entity] });
  const tree = await new NamedTree(own, entity).plant('root[a[x[y]] b]');
  const reshaped = await script(async () => {
    await tree.remove('y');
    await tree.add('new', 'b');
    await tree.move('x', 'new');
  }, own);
  await tree.add('later', 'a');
  await own.history.undo(reshaped);
  expect(await tree.outline('draft')).toBe('root[a[later x[y]] b]');

  const moved = await script(async () => {
    await tree.move('x', 'b');
    await tree.edit('a', 'edited');
  }, own);
  await tree.move('a', 'x');
  await expectRefusal(() => own.history.undo(moved), 'ROLLBACK_BLOCKED', 'would form a cycle');
  expect(await own.history.undo(moved, SKIP)).toMatchObject({
    changes: [{ title: 'a' }],
    conflicts: [{ subject: { title: 'x' }, properties: ['parentId'] }],
  });
  expect(await tree.outline('draft')).toBe('root[b[x[a[later] y]]]');
});

describe('after pruning', () => {
  const pruneAll = () => prune(app, { keepLast: 1, includePending: true });
  const retitle = ({ id }: Post, title: string) => app.manager.update(Post, id, { title });
  const expectPruned = (selection) =>
    expectRefusal(() => app.history.undo(selection, SKIP), 'PRUNED', /prun/i);

  it('a change is refused if the state before it is gone, or it is gone itself', async () => {
    const post = await newPost();
    await app.snapshots.createSnapshot(post);
    const first = await script(() => retitle(post, 'first'));
    const ofFirst = await app.snapshots.createSnapshot(post);
    const from = await now(app);
    const second = await script(() => retitle(post, 'second'));
    const ofSecond = await app.snapshots.createSnapshot(post);
    await pruneAll();

    for (const selection of [first, second, { from }, { from, property: 'title' }, { record: post }]) {
      await expectPruned(selection);
    }
    for (const { id } of [ofFirst, ofSecond]) await expectPruned({ snapshot: id });
    await expectPruned({ record: post, from: { snapshot: ofFirst.id }, to: 'draft' });
  });

  it('a later change is undone, once the filter rules out what is gone', async () => {
    const post = await newPost();
    await retitle(post, 'first');
    await retitle(post, 'second');
    await pruneAll();
    const filter = await script(() => retitle(post, 'third'));

    const { message } = await app.history.undo(filter).catch((error) => error);
    const from = new Date(/to (\S+Z) or later/.exec(message)[1]);
    await app.history.undo({ ...filter, from });
    expect(await postNow(post)).toMatchObject({ title: 'second' });
  });

  it('a restore brings back what its deletion has kept, and lists what it cannot know', async () => {
    const post = await newPost();
    await app.publishing.publish(post);
    await newItem('item', { postId: post.id });
    await newItem('teasing', { teaserId: post.id });
    await app.manager.delete(Post, post.id);
    await pruneAll();
    const { changes, conflicts } = await app.history.restore(post);
    expect(listed(changes)).toEqual(['RESTORED item', 'RESTORED part', 'RESTORED post']);
    expect(conflicts).toMatchObject([{ subject: { title: 'teasing' } }]);
  });
});
