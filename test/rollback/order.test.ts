import { expect, it } from 'vitest';
import { publishedStory, Scene, Story } from '../support/lists.js';
import { mark, shareApplication } from '../support/scenes.js';

const app = shareApplication({ entities: [Story, Scene] });

it.each([
  ['towards the start', 'X', 'X1 Y2 Z3', 'X Y Z'],
  ['towards the end', 'Z', 'Y1 X2 Z3', 'X Z'],
])('has the others make way for a position that is restored %s', async (_, name, expected, changed) => {
  const list = await publishedStory(app, 'X Y Z');
  const before = await mark(app);
  await list.arrange('Y Z X');
  await list.edit('Y');

  const { changes } = await app.history.rollback(list.scene(name), before, { properties: ['position'] });
  expect([await list.positions('draft'), await list.edited('draft')]).toEqual([expected, 'Y']);
  expect(list.names(changes)).toBe(changed);
});

it('does so for a rollback of one record, and not in a dry run', async () => {
  const list = await publishedStory(app, 'X Y Z');
  const before = await mark(app);
  await list.arrange('N Z X Y');

  const dry = await app.history.rollback(list.scene('X'), before, { dryRun: true });
  expect([await list.positions('draft'), list.names(dry.changes)]).toEqual(['N1 Z2 X3 Y4', 'N X Z']);
  await app.history.rollback(list.scene('X'), before);
  expect(await list.positions('draft')).toBe('X1 N2 Z3 Y4');
});

it('takes a move back with the discard of the moved record', async () => {
  const list = await publishedStory(app, 'X Y Z');
  await list.arrange('Y Z X');
  await app.publishing.revertToLive(list.scene('X'));
  expect([await list.positions('draft'), await list.state()]).toEqual(['X1 Y2 Z3', 'published']);
});

it('keeps the English order in a discard of German', async () => {
  const list = await publishedStory(app, 'a b d e');
  await list.arrange('d e b a');
  await app.publishing.revertToLive(list.story, { locale: 'de' });
  expect(await list.positions('draft')).toBe('b1 a2 d3 e4');
});

it.each([
  ['a reorder', 'X Y Z', 'Z X', 'Z1 Y2 X3'],
  ['a new record in its place', 'X10 Y20 Z30', 'X10 N20 Z30', 'X10 Y20 N21 Z30'],
  ['nothing', 'X Y Z', 'X1 Z3', 'X1 Y2 Z3'],
])('restores a deleted record after %s', async (_, before, after, expected) => {
  const list = await publishedStory(app, before);
  await list.arrange(after);
  await app.history.restore(list.scene('Y'));
  expect(await list.positions('draft')).toBe(expected);
});

it('makes way for a record that a rollback sends back to its old owner', async () => {
  const left = await publishedStory(app, 'X Y Z');
  const joined = await publishedStory(app, 'V', left.family);
  const before = await mark(app);
  await joined.arrange('V Y');
  await left.arrange('X Z');

  await app.history.rollback(joined.story, before);
  expect([await left.positions('draft'), await joined.positions('draft')]).toEqual(['X1 Y2 Z3', 'V1']);
});

it('makes way for a move that is undone, and keeps a later record', async () => {
  const list = await publishedStory(app, 'X10 Y20 Z30');
  const editor = { type: 'User', id: 'mover' };
  await app.authors.run(editor, () => list.arrange('X40 Y20 Z30'));
  await list.arrange('X40 Y20 Z30 N10');

  const { changes } = await app.history.undo({ author: editor });
  expect([await list.order('draft'), list.names(changes)]).toEqual(['X N Y Z', 'N X Y Z']);
});

it('skips the moves of an undo that would push aside a record which must stay', async () => {
  const list = await publishedStory(app, 'X Y Z');
  const editor = { type: 'User', id: 'inserter' };
  await app.authors.run(editor, () => list.arrange('N X Y Z'));
  await list.edit('N');

  const { changes, conflicts } = await app.history.undo({ author: editor }, { skipConflicts: true });
  expect([await list.positions('draft'), changes]).toEqual(['N1 X2 Y3 Z4', []]);
  expect(list.names(conflicts.map(({ subject }) => subject))).toBe('N X Y Z');
});
