import { ref } from 'nestjs-snapshots';
import { expect, it } from 'vitest';
import { boot, moduleDatabase } from '../support/application.js';
import { asAnotherProgram } from '../support/observations.js';
import { COLUMN_MAPPINGS } from './column-mappings.js';
import { POLYMORPHIC_MAPPINGS } from './polymorphic-mappings.js';
import { RELATION_MAPPINGS } from './relation-mappings.js';

const MAPPINGS = [...RELATION_MAPPINGS, ...POLYMORPHIC_MAPPINGS, ...COLUMN_MAPPINGS];

// What TypeORM loads from the draft is the measure: every other point must give the same instances.
it.each(MAPPINGS.map((mapping) => [mapping.name, mapping] as const))(
  'captures, snapshots, publishes, reads and rolls back %s',
  async (_, { setup, seed, targets, relations, complete, edit = { name: 'Second' }, owners, read }) => {
    const url = await moduleDatabase();
    const schema = setup.typeorm?.schema;
    if (schema) await asAnotherProgram(url, (client) => client.query(`CREATE SCHEMA "${schema}"`));
    const { manager, dataSource, history, publishing, stages, dispatcher, sql } = await boot({
      ...setup,
      url,
    });
    const { root, leaf } = await seed(manager);
    const [Root, Leaf] = (targets ?? [root.constructor, leaf.constructor]) as any[];
    const idOf = (entity, record) => dataSource.getMetadata(entity).getEntityIdMap(record);
    const loadLeaf = () => manager.findOneBy(Leaf, idOf(Leaf, leaf));
    const load = async () => {
      const graph = await manager.findOne(Root, { where: idOf(Root, root), relations });
      if (graph) await complete?.(manager, graph);
      return { graph, more: graph && (await read?.(manager, root)) };
    };

    const [before, leafBefore] = [await load(), await loadLeaf()];
    expect((await stages.run('live', load)).graph).toBeNull();
    const first = { snapshot: (await publishing.publish(root)).snapshot.id };

    await manager.save(Leaf, Object.assign(await loadLeaf(), edit));
    const after = await load();
    expect(after).not.toEqual(before);
    const [latest, previous] = (await history.revisions(leaf)).items;
    expect(latest).toMatchObject({ action: 'MODIFIED', version: previous.version + 1 });
    expect([previous.data, latest.data]).toStrictEqual([leafBefore, await loadLeaf()]);

    const [snapshot] = await dispatcher.trigger('formSubmitted.save', { record: leaf });
    expect(snapshot.items.map((item) => item.type).sort()).toEqual(owners);
    expect((await history.snapshots(root)).items[0].id).toBe(snapshot.id);
    const origin = ref(snapshot.origin.type, snapshot.origin.id);
    expect((await history.revisions(origin)).items[0].etag).toBe(latest.etag);

    expect((await publishing.status(root)).state).toBe('modified');
    expect(await stages.run('live', load)).toStrictEqual(before);
    await publishing.publish(root);
    expect(await stages.run('live', load)).toStrictEqual(after);
    expect(await stages.run(first, load)).toStrictEqual(before);
    expect(await history.getAtSnapshot(root, first)).toStrictEqual(before.graph);
    expect(await history.getAtSnapshot(root, 'draft')).toStrictEqual(after.graph);

    await history.rollback(root, first);
    expect(await load()).toStrictEqual(before);

    const tables = dataSource.entityMetadatas.map(({ tablePath }) => `"${tablePath.replace('.', '"."')}"`);
    await sql(`TRUNCATE ${[...new Set(tables)]}`);
    await history.rollback(root, { snapshot: snapshot.id });
    expect(await load()).toStrictEqual(after);
    expect((await publishing.status(root)).state).toBe('published');
  },
);
