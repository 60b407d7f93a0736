import { Owns, ref, Versioned } from 'nestjs-snapshots';
import {
  Column,
  DeleteDateColumn,
  Entity,
  type EntityManager,
  JoinTable,
  ManyToMany,
  ManyToOne,
  OneToMany,
  PrimaryGeneratedColumn,
  type Relation,
} from 'typeorm';
import { describe, expect, it } from 'vitest';
import { prune } from '../support/maintenance.js';
import { expectRefusal } from '../support/observations.js';
import { EDITOR_A, EDITOR_B, listed, shareApplication } from '../support/scenes.js';

@Entity()
@Versioned()
class Tag {
  @PrimaryGeneratedColumn() id: number;
  @Column('text') title: string;
}

@Entity()
@Versioned()
class Post {
  @PrimaryGeneratedColumn() id: number;
  @Column('text') title: string;
  @DeleteDateColumn() deletedAt: Date;
  @ManyToMany(() => Tag) @JoinTable() tags: Relation<Tag>[];
  @Owns() @OneToMany(() => Part, (part) => part.post, { cascade: ['insert'] }) parts: Relation<Part>[];
}

@Entity()
@Versioned()
class Part {
  @PrimaryGeneratedColumn() id: number;
  @Column('text') title: string;
  @ManyToOne(() => Post, (post) => post.parts, { onDelete: 'CASCADE' }) post: Relation<Post>;
}

const app = shareApplication({ entities: [Tag, Post, Part] });

const WHOLE_POST = { title: 'post', deletedAt: null, parts: [{ title: 'part' }], tags: [{ title: 'tag' }] };

const load = (id: number) =>
  app.manager.findOne(Post, { where: { id }, relations: { parts: true, tags: true }, withDeleted: true });

async function newPost(): Promise<number> {
  const tag = await app.manager.save(Tag, { title: 'tag' });
  return (await app.manager.save(Post, { title: 'post', parts: [{ title: 'part' }], tags: [tag] })).id;
}

async function trashedPost(): Promise<number> {
  const id = await newPost();
  await app.manager.softDelete(Post, id);
  return id;
}

describe('a soft-deleted record is restored as it was before its deletion', () => {
  it('after its row was removed for good', async () => {
    const id = await trashedPost();
    await app.manager.delete(Post, id);

    const { changes } = await app.history.restore(ref(Post, id));
    expect(listed(changes)).toEqual(['ADDED tag', 'RESTORED part', 'RESTORED post']);
    expect(await load(id)).toMatchObject(WHOLE_POST);
  });

  it('in the transaction that deleted and removed it', async () => {
    const id = await newPost();
    await app.manager.transaction(async (manager) => {
      await manager.softDelete(Post, id);
      await manager.delete(Post, id);
      await app.history.restore(ref(Post, id), { manager });
    });
    expect(await load(id)).toMatchObject(WHOLE_POST);
  });

  it('after its row was edited', async () => {
    const id = await trashedPost();
    await app.sql(`UPDATE post SET title = 'post (deleted)' WHERE id = ${id}`);

    expect(listed((await app.history.restore(ref(Post, id))).changes)).toEqual(['RESTORED post']);
    expect(await load(id)).toMatchObject(WHOLE_POST);
  });

  it('from its last deletion, if there were several', async () => {
    const id = await trashedPost();
    await app.manager.update(Post, id, { title: 'second life', deletedAt: null });
    await app.manager.softDelete(Post, id);
    await app.manager.delete(Post, id);

    await app.history.restore(ref(Post, id));
    expect(await load(id)).toMatchObject({ ...WHOLE_POST, title: 'second life' });
  });
});

describe('what a soft-deleted record owns keeps its later changes', () => {
  async function restoredParts(id: number): Promise<string[]> {
    await app.history.restore(ref(Post, id));
    return (await load(id)).parts.map(({ title }) => title).sort();
  }

  async function changeParts(manager: EntityManager, id: number): Promise<void> {
    await manager.update(Part, { post: { id } }, { title: 'edited' });
    await manager.insert(Part, { title: 'added', post: { id } });
  }

  it('if they were saved with an edit of the record', async () => {
    const id = await trashedPost();
    await app.manager.transaction(async (manager) => {
      await manager.update(Post, id, { title: 'edited' });
      await changeParts(manager, id);
    });
    expect(await restoredParts(id)).toEqual(['added', 'edited']);
  });

  it('if they were lost when the record was removed for good', async () => {
    const id = await trashedPost();
    await changeParts(app.manager, id);
    await app.manager.delete(Post, id);
    expect(await restoredParts(id)).toEqual(['added', 'edited']);
  });

  it.each(['kept', 'removed'])('but not an edit that the soft delete made, if the row is %s', async (row) => {
    const id = await newPost();
    await app.manager.transaction(async (manager) => {
      await changeParts(manager, id);
      await manager.softDelete(Post, id);
    });
    if (row === 'removed') await app.manager.delete(Post, id);
    expect(await restoredParts(id)).toEqual(['added', 'part']);
  });
});

it('the list of deleted records names who deleted one, not who edited it since', async () => {
  const id = await newPost();
  await app.authors.run(EDITOR_A, () => app.manager.softDelete(Post, id));
  const [deletion] = (await app.history.deleted(Post)).items;
  await app.authors.run(EDITOR_B, () => app.manager.update(Post, id, { title: 'edited' }));

  const { items } = await app.history.deleted(Post);
  expect(items.filter((item) => item.id === id)).toEqual([
    { ...deletion, author: EDITOR_A, title: 'edited' },
  ]);
});

it('a release whose rows refer to a removed record is restored once that record is', async () => {
  const id = await trashedPost();
  await app.releases.create({ number: '1.0.0', from: 'draft' });
  await app.manager.delete(Post, id);
  await expectRefusal(() => app.releases.restore('1.0.0'), 'ROLLBACK_BLOCKED', 'Restore that row first');

  await app.history.restore(ref(Post, id));
  await app.releases.restore('1.0.0');
  expect((await app.releases.compare('1.0.0', 'draft')).items).toEqual([]);
  expect(await load(id)).toMatchObject({ ...WHOLE_POST, deletedAt: expect.any(Date) });
});

describe('a restore is refused', () => {
  it('for a record that was soft-deleted from the start', async () => {
    const { id } = await app.manager.save(Post, { title: 'post', deletedAt: new Date() });
    await app.manager.delete(Post, id);
    await expectRefusal(() => app.history.restore(ref(Post, id)), 'NOT_FOUND', 'before its deletion');
  });

  it('if the state before the soft delete has been pruned', async () => {
    const id = await trashedPost();
    await app.manager.delete(Post, id);
    await prune(app, { keepLast: 1, includePending: true });
    await expectRefusal(() => app.history.restore(ref(Post, id)), 'PRUNED', 'has been pruned');
  });
});
