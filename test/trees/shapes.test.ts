import { Owns, Versioned } from 'nestjs-snapshots';
import {
  Column,
  DeleteDateColumn,
  Entity,
  JoinColumn,
  ManyToOne,
  OneToMany,
  PrimaryColumn,
  PrimaryGeneratedColumn,
  Tree,
  TreeChildren,
  TreeParent,
} from 'typeorm';
import { describe, expect, it } from 'vitest';
import { migrator } from '../migration/migrator.js';
import { boot } from '../support/application.js';
import { doctor, now, prune } from '../support/maintenance.js';
import { expectRefusal } from '../support/observations.js';
import { mark, statesOf } from '../support/scenes.js';
import { KINDS, NamedTree, treeEntity } from './support/trees.js';

function withUuids(kind) {
  @Entity('Line Item')
  @Versioned()
  @Tree(kind, {
    closureTableName: 'paths',
    ancestorColumnName: () => 'up',
    descendantColumnName: () => 'down',
  })
  class Node {
    @PrimaryGeneratedColumn('uuid') id: string;
    @Column('text') name: string;
    @DeleteDateColumn() deletedAt: Date;
    @TreeParent() parent: object;
    @Owns() @TreeChildren() children: object[];
  }
  return Node;
}

function withTwoKeys(kind) {
  @Entity()
  @Versioned()
  @Tree(kind)
  class Node {
    @PrimaryColumn('text') name: string;
    @PrimaryColumn('integer') site = 1;
    @TreeParent() parent: object;
    @Owns() @TreeChildren() children: object[];
  }
  return Node;
}

function byAnotherColumn(kind) {
  @Entity()
  @Versioned()
  @Tree(kind)
  class Node {
    @PrimaryGeneratedColumn() id: number;
    @Column('text', { unique: true }) name: string;
    @TreeParent() @JoinColumn({ name: 'line', referencedColumnName: 'name' }) parent: object;
    @Owns() @TreeChildren() children: object[];
  }
  return Node;
}

describe.each(KINDS.slice(1))('a %s', (kind) => {
  // TypeORM cannot make a closure table for a key of two columns.
  const shapes = [withUuids, byAnotherColumn, ...(kind === 'closure-table' ? [] : [withTwoKeys])];

  it.each(shapes)('stays whole %o', async (define) => {
    const entity: any = define(kind);
    const app = await boot({ entities: [entity] });
    const nodes = app.manager.getTreeRepository<any>(entity);
    const add = (name: string, parent = null) => nodes.save(nodes.create({ name, parent }));
    const root = await add('root');
    const [a, b] = [await add('a', root), await add('b', root)];
    const x = await add('x', a);
    await add('y', x);
    const below = (point, node) =>
      app.stages.run(point, async () => (await nodes.findDescendants(node)).map(({ name }) => name).sort());

    await app.publishing.publish(root);
    const [before, wasLive] = [await mark(app), { at: await now(app), stage: 'live' as const }];
    await nodes.save(Object.assign(x, { parent: b }));
    await app.publishing.publish(b);
    await app.history.rollback(b, before);

    expect(await below('live', b)).toEqual(['b', 'x', 'y']);
    for (const point of ['draft', before, wasLive]) {
      expect([await below(point, a), await below(point, b)]).toEqual([['a', 'x', 'y'], ['b']]);
    }
    expect(await doctor(app).check()).toEqual([]);
  });

  it('takes pruning, and a migration of its parent column', async () => {
    const entity = treeEntity(kind, true);
    const app = await boot({ entities: [entity] });
    const tree = await new NamedTree(app, entity).plant('root[a[x[y]] b]');
    await tree.move('x', 'b');
    await tree.publishAll();
    await prune(app, { keepLast: 1 });
    const published = { at: await now(app), stage: 'live' as const };

    await (await migrator(app.url, (migration) => migration.renameColumn('topic', 'parentId', 'above'))).up();
    await app.sql('ALTER TABLE topic RENAME above TO "parentId"');
    tree.app = await boot({ url: app.url, entities: [entity], typeorm: { synchronize: false } });
    for (const point of ['live' as const, published])
      expect(await tree.outline(point)).toBe('root[a b[x[y]]]');
    expect(await doctor(tree.app).check()).toEqual([]);
  });
});

it('a node is not rolled back under a parent that is soft-deleted', async () => {
  const entity = withUuids('closure-table');
  const app = await boot({ entities: [entity] });
  const nodes = app.manager.getTreeRepository(entity);
  const [a, b] = await nodes.save([nodes.create({ name: 'a' }), nodes.create({ name: 'b' })]);
  const x = await nodes.save(nodes.create({ name: 'x', parent: a }));
  const before = await mark(app);
  await nodes.save(Object.assign(x, { parent: b }));
  await nodes.softDelete(a.id);
  await expectRefusal(() => app.history.rollback(x, before), 'ROLLBACK_BLOCKED', '("a") would be deleted');
});

it('a plain relation to the same entity gets no cycle but one that the draft has', async () => {
  @Entity()
  @Versioned()
  class Team {
    @PrimaryColumn('integer') id: number;
    @ManyToOne(() => Team, 'covers') coveredBy: object;
    @OneToMany(() => Team, 'coveredBy') covers: object[];
  }
  const app = await boot({ entities: [Team] });
  await app.sql('INSERT INTO team VALUES (1, NULL), (2, 1)');
  const [one, two] = await app.manager.find(Team, { order: { id: 'ASC' } });
  await app.publishing.publish([one, two]);

  await app.sql('UPDATE team SET "coveredById" = CASE id WHEN 1 THEN 2 END');
  await expectRefusal(() => app.publishing.publish(one), 'PUBLISH_BLOCKED', 'would form a cycle');
  await app.sql('UPDATE team SET "coveredById" = 1 WHERE id = 2');
  await app.publishing.publish(one);
  expect(await statesOf(app, one, two)).toEqual(['published', 'published']);
  expect(await doctor(app).check()).toEqual([]);
});
