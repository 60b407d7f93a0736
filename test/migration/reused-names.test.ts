import { ref } from 'nestjs-snapshots';
import { describe, expect, it } from 'vitest';
import { boot } from '../support/application.js';
import { doctor } from '../support/maintenance.js';
import { statesOf } from '../support/scenes.js';
import { notes, reboot } from './migrator.js';

const text = { type: 'text', nullable: true };
const ids = [1, 2, 3, 4];

/** Four published notes, with A and B in the columns a and b. The second has a pending edit. */
async function published() {
  const app = await boot(notes({ a: text, b: text, title: text }));
  await app.sql(`INSERT INTO note (a, b) SELECT 'A', 'B' FROM generate_series(1, 4)`);
  await app.publishing.publish(ids.map((id) => ref('Note', id)));
  await app.sql(`UPDATE note SET title = 'Pending' WHERE id = 2`);
  return app;
}

describe('live and a discard keep each value in its own column after', () => {
  it.each<[string, string[], object]>([
    ['a column takes the name of a dropped one', ['DROP a', 'RENAME b TO a'], { a: 'B' }],
    [
      'a new column takes the name of a renamed one',
      ['RENAME a TO c', 'ADD a text'],
      { a: null, b: 'B', c: 'A' },
    ],
    ['two columns swap their names', ['RENAME a TO c', 'RENAME b TO a', 'RENAME c TO b'], { a: 'B', b: 'A' }],
    ['a default is set on a new column', ['ADD c text', `ALTER c SET DEFAULT 'later'`], { a: 'A', c: null }],
  ])('%s', async (_, changes, values) => {
    const before = await published();
    for (const change of changes) await before.sql(`ALTER TABLE note ${change}`);
    await before.sql(`UPDATE note SET title = 'Meanwhile' WHERE id = 3; DELETE FROM note WHERE id = 4`);
    const columns = Object.fromEntries([...Object.keys(values), 'title'].map((name) => [name, text]));
    const app = await reboot(before, notes(columns));

    const all = () => app.manager.find('Note', { order: { id: 'ASC' } } as object);
    const expected = ids.map((id) => ({ id, title: null, ...values }));
    expect(await app.stages.run('live', all)).toEqual(expected);
    expect(await statesOf(app, ref('Note', 1))).toEqual(['published']);
    for (const id of [3, 4])
      expect((await app.history.revisions(ref('Note', id))).items[0].data).toMatchObject(values);
    for (const id of ids) await app.publishing.revertToLive(ref('Note', id));
    expect([await all(), await doctor(app).check()]).toEqual([expected, []]);
  });
});

it('takes a new column of a domain that forbids null', async () => {
  const before = await published();
  await before.sql('CREATE DOMAIN rank AS integer NOT NULL DEFAULT 4; ALTER TABLE note ADD c rank');
  const app = await reboot(before, notes({ c: { type: 'integer' } }));
  expect(await app.stages.run('live', () => app.manager.findOneBy('Note', { id: 1 }))).toEqual({
    id: 1,
    c: 4,
  });
});
