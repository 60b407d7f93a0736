import { randomBytes } from 'node:crypto';
import { ref } from 'nestjs-snapshots';
import { expect, it } from 'vitest';
import { migrator, notes, reboot, valuesAt, VERIFY } from '../migration/migrator.js';
import { type Application, boot } from '../support/application.js';
import { doctor, erase, prune, tablesHolding } from '../support/maintenance.js';
import { begin, mark, untilWaiting } from '../support/scenes.js';

const text = { type: 'text', nullable: true };
const COLUMNS = { title: text, body: text };
const note = ref('Note', 1);

/** About 100 kB that cannot be compressed much. */
const longText = (name: string) => `${name}: żółw "it's" \\ ${randomBytes(75_000).toString('base64')}`;
const [FIRST, SECOND] = [longText('first text'), longText('second text')];
const nameOf = (body) => (body === FIRST ? 'first' : body === SECOND ? 'second' : body?.slice(0, 40));

const edit = (app: Application, values: object) => app.manager.update('Note', 1, values);
const bodiesOf = async (app: Application, record = note, property = 'body') =>
  (await app.history.revisions(record)).items.map(({ data }) => nameOf(data[property])).reverse();

/** The size of all that the module keeps of the history. */
async function bytesStored(app: Application): Promise<number> {
  let total = 0;
  for (const { name } of await app.sql(
    `SELECT tablename AS name FROM pg_tables WHERE schemaname = 'snapshots'`,
  )) {
    const [{ bytes }] = await app.sql(
      `SELECT sum(length(stored::text)) AS bytes FROM snapshots.${name} stored`,
    );
    total += Number(bytes);
  }
  return total;
}

async function withNote() {
  const app = await boot(notes(COLUMNS));
  await app.manager.insert('Note', { title: 'a', body: FIRST });
  await app.publishing.publish(note);
  return app;
}

it('does not store a large value again, whichever way a revision comes about', async () => {
  const app = await withNote();
  await edit(app, { body: SECOND });
  const before = await bytesStored(app);

  await edit(app, { title: 'b' });
  await app.publishing.hotfix(note, { title: 'fixed' });
  await app.publishing.revertToLive(note);
  await app.manager.delete('Note', 1);
  await app.history.restore(note);
  await app.sql('TRUNCATE note');

  expect((await bytesStored(app)) - before).toBeLessThan(6 * 2000);
  expect(await bodiesOf(app)).toEqual(['first', 'second', 'second', 'first', 'first', 'first', 'first']);
  expect(await doctor(app).check()).toEqual([]);
});

it('reads, compares and undoes large values', async () => {
  const app = await withNote();
  const first = await mark(app);
  await edit(app, { body: SECOND });
  const { id } = await app.snapshots.createSnapshot(note);
  await edit(app, { body: SECOND });
  await edit(app, { title: 'b' });

  const found = (point) =>
    app.stages.run(point, () => app.manager.countBy('Note', { body: FIRST } as object));
  expect([await found(first), await found('live'), await found({ snapshot: id })]).toEqual([1, 1, 0]);
  const { items } = await app.history.log({ property: 'body', type: 'Note', action: 'MODIFIED' });
  expect(items).toMatchObject([{ properties: ['body'] }]);

  await app.history.undo({ snapshot: id });
  expect(await bodiesOf(app)).toEqual(['first', 'second', 'second', 'first']);
  await edit(app, { title: 'a' });
  expect((await app.publishing.status(note)).state).toBe('published');
  expect((await app.history.diff(note, first, 'draft')).isEmpty).toBe(true);
});

it.each([
  ['pruning', (app) => prune(app, { keepLast: 1 })],
  ['erasing the field', (app) => erase(app).field(note, 'body', { keepCurrent: true })],
  ['erasing it in all records', (app) => erase(app).field('Note', 'body', { keepCurrent: true })],
])('leaves nothing of an old value after %s', async (_, remove) => {
  const app = await withNote();
  await edit(app, { title: 'b' });
  await edit(app, { body: SECOND });
  await app.publishing.publish(note);

  await remove(app);
  expect(await tablesHolding(app, 'first text')).toEqual([]);
  expect(new Set(await bodiesOf(app))).toEqual(new Set(['second']));
  expect(await bytesStored(app)).toBeLessThan(150_000);
});

it('erases a record, and not the same value of another', async () => {
  const app = await withNote();
  await app.manager.insert('Note', { body: FIRST });
  await app.manager.delete('Note', 1);
  await erase(app).record(note);
  expect(await bodiesOf(app, ref('Note', 2))).toEqual(['first']);

  await app.manager.delete('Note', 2);
  await erase(app).record(ref('Note', 2));
  expect(await tablesHolding(app, 'first text')).toEqual([]);
});

it('keeps an old value that a write takes up again while it is being pruned', async () => {
  const app = await withNote();
  await edit(app, { body: SECOND });
  await app.publishing.publish(note);
  const writer = await begin(app);
  await writer.manager.update('Note', 1, { body: FIRST });

  const pruning = prune(app, { keepLast: 1 });
  await untilWaiting(app);
  await writer.commit();
  await pruning;
  expect((await bodiesOf(app)).at(-1)).toBe('first');
});

it('takes a snapshot that has waited for an eraser, which has moved a value out of its revision', async () => {
  const app = await withNote();
  await app.manager.delete('Note', 1);
  // As an earlier format has stored them.
  await app.sql(`SET LOCAL session_replication_role = replica;
    UPDATE snapshots.rewritable_revision SET stored_data = data`);
  const eraser = await begin(app);
  await erase(app).field(note, 'title', { manager: eraser.manager });

  const snapshot = app.snapshots.createSnapshot(note);
  await untilWaiting(app);
  await eraser.commit();
  expect(await snapshot).toMatchObject({ id: expect.any(String) });
  expect(await bodiesOf(app)).toEqual(['first', 'first']);
});

it('follows a migration that renames the column, converts it, and swaps the keys', async () => {
  const app = await withNote();
  await app.manager.insert('Note', { body: SECOND });
  await edit(app, { title: 'b' });
  await edit(app, { title: 'c' });
  const migration = await migrator(app.url, (m) =>
    m
      .renameColumn('note', 'body', 'text')
      .transform('note', { text: `'<p>' || text` }, { text: 'substr(text, 4)' })
      .transform('note', { id: '-id' }, { id: '-id' })
      .transform('note', { id: '3 + id' }, { id: 'id - 3' }),
  );
  await migration.up();

  const next = await reboot(app, notes({ title: text, text }, VERIFY));
  expect(await bodiesOf(next, ref('Note', 2), 'text')).toEqual(Array(3).fill(nameOf(`<p>${FIRST}`)));
  expect((await valuesAt(next, 'live', 'text'))[0] === `<p>${FIRST}`).toBe(true);
  expect(await bytesStored(next)).toBeLessThan(250_000);
  expect(await doctor(next).check()).toEqual([]);

  await migration.down();
  expect(await bodiesOf(await reboot(next, notes(COLUMNS, VERIFY)))).toEqual(['first', 'first', 'first']);
});

it('has the doctor find a trigger that is off, and remove what erasing has left meanwhile', async () => {
  const app = await withNote();
  await app.manager.insert('Note', { body: SECOND });
  await app.sql('ALTER TABLE snapshots.stored_revision DISABLE TRIGGER drop_deleted_values');
  await app.manager.delete('Note', 1);
  await erase(app).record(note);
  expect(await doctor(app).check()).toMatchObject([{ kind: 'triggers' }]);

  await doctor(app).repair();
  expect([await doctor(app).check(), await tablesHolding(app, 'first text')]).toEqual([[], []]);
  expect(await bodiesOf(app, ref('Note', 2))).toEqual(['second']);
});

it('fails to read a value that is lost, and gives no null', async () => {
  const app = await withNote();
  await app.sql('DELETE FROM snapshots.large_value');
  await expect(app.history.revisions(note)).rejects.toThrow(
    'The history of Note 1 has lost a value of "body"',
  );
});
