import { ref } from 'nestjs-snapshots';
import { EntitySchema } from 'typeorm';
import { expect, it } from 'vitest';
import { migrator } from '../migration/migrator.js';
import { boot } from '../support/application.js';
import { doctor, erase, prune } from '../support/maintenance.js';
import { statesOf } from '../support/scenes.js';

/** Variables, parameters and aliases of the SQL that the module writes for a table. */
const OWN_NAMES =
  `action alive at_cut at_live change changed_rows content cut data draft drafted existing found gone
  head key latest live locator new of_data of_table old old_keys old_rows present published revision step table_id
  tg_op tick touched v_author v_commit v_data v_key v_tag v_tick value version written`.split(/\s+/);

async function exercise(key: string, foreignKey: string, unique: string, counter: string, others: string[]) {
  const entity = new EntitySchema<Record<string, unknown>>({
    name: 'Item',
    columns: {
      ...Object.fromEntries(others.map((name) => [name, { type: 'integer', nullable: true }])),
      [key]: { type: 'integer', primary: true },
      [foreignKey]: { type: 'integer', nullable: true },
      [unique]: { type: 'text', unique: true },
      [counter]: { type: 'integer', default: 0 },
    },
    indices: others.map((name) => ({ columns: [name] })),
    relations: {
      parent: {
        type: 'many-to-one',
        target: 'Item',
        inverseSide: 'children',
        joinColumn: { name: foreignKey },
      },
      children: { type: 'one-to-many', target: 'Item', inverseSide: 'parent' },
    },
  } as never);
  const content = [{ entity, owns: ['children'], title: unique, unstaged: [counter], stageDeletes: false }];
  const app = await boot({ entities: [entity], options: { content } });
  const item = ref('Item', 1);
  const valuesAt = async (point) => {
    const rows = await app.stages.run(point, () => app.manager.find(entity, { order: { [key]: 'ASC' } }));
    return rows.map((row) => row[unique]);
  };
  const set = (id: number, values: object) => app.manager.update(entity, { [key]: id }, values);

  await app.sql(
    `INSERT INTO item ("${key}", "${foreignKey}", "${unique}") VALUES (1, NULL, 'a'), (2, 1, 'b'), (3, 1, 'c')`,
  );
  const { snapshot } = await app.publishing.publish(item);
  await app.releases.create({ number: '1.0.0', copy: true });
  await app.stages.run('live', () => set(1, { [counter]: 1 }));
  await app.manager.delete(entity, { [key]: 3 });
  for (const [id, value] of [
    [1, 'x'],
    [2, 'a'],
    [1, 'b'],
  ] as const)
    await set(id, { [unique]: value });
  expect(await valuesAt('live')).toEqual(['a', 'b']);
  expect(await app.publishing.getActivityFeed(item)).toHaveLength(3);
  await app.publishing.publish(item);

  await app.history.rollback(item, { snapshot: snapshot.id });
  expect(await valuesAt('draft')).toEqual(['a', 'b', 'c']);
  await set(2, { [unique]: 'y' });
  await app.releases.restore('1.0.0');
  await app.publishing.publish(item);
  expect(await statesOf(app, item)).toEqual(['published']);

  await app.sql(`ALTER TABLE item ADD "Added" text; UPDATE item SET "Added" = 'x'`);
  await (await migrator(app.url, (m) => m.transform('item', { [unique]: `upper("${unique}")` }))).up();
  for (const point of ['live', { snapshot: snapshot.id }, { release: '1.0.0' }]) {
    expect(await valuesAt(point)).toEqual(['A', 'B', 'C']);
  }
  await app.manager.delete(entity, { [key]: 3 });
  await erase(app).record(ref('Item', 3));
  await erase(app).field('Item', others[0]);
  await prune(app, { keepLast: 1 });
  await app.sql('TRUNCATE item');
  expect(await doctor(app).check()).toEqual([]);
}

it("indexed columns may be named like the variables and aliases of the module's SQL", () =>
  exercise('id', 'parentId', 'name', 'views', OWN_NAMES));

it.each([
  ['key', 'data', 'tick', 'version'],
  ['old_keys', 'v_tick', 'draft', 'live'],
  ['v_key', 'of_data', 'v_data', 'head'],
])('the key may be called %s, a foreign key %s, a unique column %s and an unstaged one %s', (...roles) =>
  exercise(...roles, ['other']),
);
