import { describe, expect, it } from 'vitest';
import { type PublishedStory, publishedStory, Scene, Story } from '../support/lists.js';
import { mark, shareApplication } from '../support/scenes.js';

const app = shareApplication({ entities: [Story, Scene] });

async function drafted(live: string, draft: string): Promise<PublishedStory> {
  const list = await publishedStory(app, live);
  await list.arrange(draft);
  return list;
}

/** Status, diff and the pending changes agree, and a publish of the rest makes live as the draft is. */
async function expectRestToPublish(list: PublishedStory): Promise<void> {
  const isPublished = (await list.state()) === 'published';
  expect({
    diff: (await app.history.diff(list.story, 'live', 'draft')).isEmpty,
    pending: (await app.publishing.getPublishableObjects(list.story)).length === 0,
    feed: (await app.publishing.getActivityFeed(list.story)).length === 0,
  }).toEqual({ diff: isPublished, pending: isPublished, feed: isPublished });

  await app.publishing.publish(list.story);
  expect([await list.state(), await list.positions()]).toEqual(['published', await list.positions('draft')]);
}

describe('one record of a list', () => {
  it.each([
    ['a move takes the order along', 'X Y Z', 'Y Z X', 'X', 'Y1 Z2 X3', 'X Y Z'],
    ['a move into a gap takes the other moves along', 'X10 Y20 Z30', 'Z5 Y20 X40', 'X', 'Z5 Y20 X40', 'X Z'],
    ['a move from null', 'X1 Y2 Z-', 'Z1 X2 Y3', 'Z', 'Z1 X2 Y3', 'X Y Z'],
    ['a move to null', 'X1 Y2 Z3', 'Y1 Z2 X-', 'X', 'Y1 Z2 X-', 'X Y Z'],
    ['a new one takes its place', 'X Y Z', 'X N Y Z', 'N', 'X1 N2 Y3 Z4', 'N Y Z'],
    ['a new one leaves another new one out', 'X Y', 'M X N Y', 'N', 'X2 N3 Y4', 'N X Y'],
    ['a new one at the end leaves a reorder pending', 'X Y Z', 'Y Z X N', 'N', 'X1 Y2 Z3 N4', 'N'],
    ['a new one amid a reorder takes it along', 'X Y Z', 'Y N Z X', 'N', 'Y1 N2 Z3 X4', 'N X Y'],
    ['a new one stays clear of a deleted one', 'X Y Z', 'X N Z', 'N', 'X1 N2 Y3 Z4', 'N Y Z'],
    ['a deletion closes its gap', 'X Y Z', 'X Z', 'Y', 'X1 Z2', 'Y Z'],
    ['a deletion leaves a reorder pending', 'X Y Z', 'Z X', 'Y', 'X1 Z3', 'Y'],
    ['a new number leaves a deletion pending', 'X Y Z', 'X Z N', 'Z', 'X1 Y2 Z3', ''],
  ])('%s', async (_, live, draft, name, expected, changed) => {
    const list = await drafted(live, draft);
    const dry = await app.publishing.publish(list.scene(name), { dryRun: true });
    const result = await app.publishing.publish(list.scene(name));
    const { changes } = result;

    expect([await list.positions(), list.names(changes)]).toEqual([expected, changed]);
    expect(dry.changes).toEqual(changes);
    expect(result).toMatchObject(await app.publishing.status(list.scene(name)));
    await expectRestToPublish(list);
  });

  it('keeps its place when it is published for its text, and moves at its next publish', async () => {
    const list = await drafted('X Y Z', 'Y Z X');
    await list.edit('X');
    await list.edit('Y');

    const { changes, state } = await app.publishing.publish(list.scene('X'));
    expect([await list.positions(), await list.edited()]).toEqual(['X1 Y2 Z3', 'X']);
    expect([list.names(changes), state]).toEqual(['X', 'modified']);

    await app.publishing.publish(list.scene('X'));
    expect([await list.positions(), await list.edited()]).toEqual(['Y1 Z2 X3', 'X']);
    await expectRestToPublish(list);
  });

  it('takes the order along, and no other field, when its position is published by name', async () => {
    const list = await drafted('X Y Z', 'Y N Z X');
    await list.edit('X');
    await list.edit('Y');
    await app.publishing.publish(list.scene('X'), { properties: ['position'] });
    expect([await list.order(), await list.edited()]).toEqual(['Y Z X', '']);
    await expectRestToPublish(list);
  });

  it('takes the order of the point that it is published from', async () => {
    const list = await drafted('X Y Z', 'Y Z X');
    const from = await mark(app);
    await list.arrange('Z Y X');
    await app.publishing.publish(list.scene('X'), { from });
    expect(await list.order()).toBe('Y Z X');
    await expectRestToPublish(list);
  });

  it('leaves an order alone that was published after its point', async () => {
    const list = await drafted('X Y Z', 'X N Y Z');
    const from = await mark(app);
    await list.arrange('N Z Y X');
    await app.publishing.publish(list.scene('X'));
    await app.publishing.publish(list.scene('N'), { from });
    expect(await list.order()).toBe('Z N Y X');
  });

  it('changes no other position when it is unpublished', async () => {
    const list = await drafted('X Y Z', 'X2 Y3 Z4');
    await app.publishing.unpublish(list.scene('Y'));
    expect(await list.positions()).toBe('X1 Z3');
  });

  it('shows in a preview and in a corrected release as on live', async () => {
    const list = await drafted('X Y Z', 'Y Z X');
    await list.edit('Y');
    const { token } = await app.previews.create({ record: list.scene('X') });
    await app.releases.create({ number: '1.0.0' });
    await app.releases.create({
      number: '1.0.1',
      from: { release: '1.0.0' },
      with: [{ record: list.scene('X'), from: 'draft' }],
    });

    for (const point of [{ preview: token }, { release: '1.0.1' }]) {
      expect([await list.positions(point), await list.edited(point)]).toEqual(['Y1 Z2 X3', '']);
    }
    expect(await list.order()).toBe('X Y Z');
  });
});

describe('a publish with except', () => {
  it.each([
    ['a moved record holds the order back', 'X Y Z', 'Y Z X', 'X', 'X1 Y2 Z3'],
    ['a record that others passed holds it back too', 'X Y Z', 'Y Z X', 'Y', 'X1 Y2 Z3'],
    ['a record that is where it was does not', 'X Y Z', 'X Z Y', 'X', 'X1 Z2 Y3'],
    ['a record makes way for a new one', 'X Y', 'N X Y', 'X', 'N1 X2 Y3'],
    ['a new record finds a place in the order that is held', 'X Y Z', 'N Y Z X', 'X', 'N1 X2 Y3 Z4'],
    ['a deleted record keeps its place', 'X Y Z', 'N X Z', 'Y', 'N1 X2 Y3 Z4'],
    ['a deleted record keeps its place among new numbers', 'X Y Z', 'X10 Z20', 'Y', 'X10 Y11 Z20'],
  ])('%s', async (_, live, draft, held, expected) => {
    const list = await drafted(live, draft);
    await list.edit(held);
    await app.publishing.publish(list.story, { except: [list.scene(held)] });
    expect([await list.positions(), await list.edited()]).toEqual([expected, '']);
    await expectRestToPublish(list);
  });
});

describe('a publish of German', () => {
  it.each([
    ['moves German to the top', 'a b d e', 'd e a b', 'd1 e2 a3 b4'],
    ['leaves a reorder of English pending', 'a b d e', 'e d b a', 'e1 d2 a3 b4'],
    ['leaves English alone where it can', 'a b d e', 'b a e d', 'a1 b2 e3 d4'],
    ['keeps English around a record with no locale', 'a S b d', 'd a S b', 'd1 a2 S3 b4'],
    ['does so while English has moved around it', 'a S b d', 'd b S a', 'd1 a2 S3 b4'],
    ['keeps an English record that is deleted in its place', 'a d b', 'b S d', 'a1 b2 S3 d4', 'modified'],
    ['moves records with no locale for all', 'S a T d', 'T a S d', 'T1 a2 S3 d4'],
  ])('%s', async (_, live, draft, expected, german = 'published') => {
    const list = await drafted(live, draft);
    await list.edit('a');
    await app.publishing.publish(list.story, { locale: 'de' });
    expect([await list.positions(), await list.edited()]).toEqual([expected, '']);
    expect(await list.state('de')).toBe(german);
    await app.publishing.publish(list.story, { locale: 'en' });
    expect(await list.state()).toBe('published');
  });

  it('is refused where the English page would get an order that nobody chose', async () => {
    const list = await drafted('S a b T d', 'T b a S d');
    await expect(app.publishing.publish(list.story, { locale: 'de' })).rejects.toMatchObject({
      code: 'PUBLISH_BLOCKED',
      message: expect.stringContaining('Publish all locales together'),
    });
    expect(await list.order()).toBe('S a b T d');
  });
});

it('keeps a moved record in its old list until its new owner is published', async () => {
  const left = await publishedStory(app, 'X Y Z');
  const joined = await publishedStory(app, 'V W', left.family);
  await joined.arrange('V Y W');
  await left.arrange('X Z');

  await app.publishing.publish(left.story);
  expect(await left.positions()).toBe('X1 Y2 Z3');
  await app.publishing.publish(joined.story);
  expect([await left.positions(), await joined.positions()]).toEqual(['X1 Z2', 'V1 Y2 W3']);
  expect([await left.state(), await joined.state()]).toEqual(['published', 'published']);
});

describe('a batch', () => {
  async function waiting(...records: object[]) {
    const { id } = await app.batches.create({ name: 'Order' });
    for (const record of records) await app.batches.add(id, record);
    return id;
  }

  it.each([
    ['at the end', 'Y Z X N', 'Y1 Z2 X3 N4'],
    ['at the start', 'N Y Z X', 'N1 Y2 Z3 X4'],
    ['in the middle', 'Y N Z X', 'Y1 N2 Z3 X4'],
  ])('reorders a list that has since got a record %s', async (_, draft, expected) => {
    const list = await drafted('X Y Z', 'Y Z X');
    const batch = await waiting(list.story);
    await list.arrange(draft);
    await app.publishing.publish(list.scene('N'));

    expect(await list.positions({ batch })).toBe(expected);
    await app.batches.publish(batch);
    expect(await list.positions()).toBe(expected);
    await expectRestToPublish(list);
  });

  it('adds its record to an order that was published since', async () => {
    const list = await drafted('X Y Z', 'N X Y Z');
    const batch = await waiting(list.story);
    await list.arrange('N Z Y X');
    await app.publishing.publish(list.scene('Z'));

    await app.batches.publish(batch);
    expect(await list.positions()).toBe('N1 Z2 Y3 X4');
  });

  it('takes a reorder along with a new record, as a publish does', async () => {
    const list = await drafted('X Y Z', 'Y N Z X');
    await list.edit('Y');
    const batch = await waiting(list.scene('N'));
    const seen = await app.manager.transaction(async (manager) => {
      await manager.query('SET TRANSACTION READ ONLY');
      const where = { storyId: list.story.id as string };
      return app.stages.run({ batch }, () => manager.find(Scene, { where, order: { position: 'ASC' } }), {
        manager,
      });
    });
    expect(seen.map(({ id }) => id.at(-1)).join(' ')).toBe('Y N Z X');

    await app.batches.publish(batch);
    expect([await list.positions(), await list.edited()]).toEqual(['Y1 N2 Z3 X4', '']);
  });

  it('conflicts with another reorder, and with force has its own order', async () => {
    const list = await drafted('X Y Z', 'Y Z X');
    const batch = await waiting(list.story);
    await list.arrange('Z X Y');
    await app.publishing.publish(list.story);

    await expect(app.batches.publish(batch)).rejects.toMatchObject({ code: 'CONFLICT' });
    await app.batches.publish(batch, { force: true });
    expect(await list.positions()).toBe('Y1 Z2 X3');
  });

  it('gives each list the order that it had when its own member was added', async () => {
    const [first, second] = [await drafted('X Y Z', 'Y Z X'), await drafted('X Y', 'Y X')];
    const batch = await waiting(first.scene('X'));
    await first.arrange('Z Y X');
    await app.batches.add(batch, second.scene('X'));

    await app.batches.publish(batch);
    expect([await first.order(), await second.order()]).toEqual(['Y Z X', 'Y X']);
  });
});

describe('an undo on live', () => {
  it('takes a reorder back, and keeps a later record', async () => {
    const list = await drafted('X Y Z', 'Y Z X');
    const { snapshot } = await app.publishing.publish(list.scene('X'));
    await list.arrange('Y Z X N');
    await app.publishing.publish(list.story);

    await app.publishing.undo(snapshot.id);
    expect(await list.positions()).toBe('X1 Y2 Z3 N4');
    await expectRestToPublish(list);
  });

  it('brings a record back to a position that another has taken', async () => {
    const list = await drafted('X Y Z', 'X1 Z3');
    const { snapshot } = await app.publishing.publish(list.story);
    await list.arrange('X N Z');
    await app.publishing.publish(list.story);

    await app.publishing.undo(snapshot.id);
    expect(await list.positions()).toBe('X1 Y2 N3 Z4');
    await expectRestToPublish(list);
  });

  it('conflicts with a later move of another record, where both would give an order that nobody chose', async () => {
    const list = await drafted('X10 Y20 Z30', 'Y5 X10 Z30');
    const { snapshot } = await app.publishing.publish(list.story);
    await list.arrange('Y5 Z7 X10');
    await app.publishing.publish(list.story);

    await expect(app.publishing.undo(snapshot.id)).rejects.toMatchObject({ code: 'CONFLICT' });
    const { conflicts } = await app.publishing.undo(snapshot.id, { skipConflicts: true });
    expect(conflicts).toMatchObject([{ subject: { id: list.scene('Y').id }, properties: ['position'] }]);
    expect(await list.positions()).toBe('Y5 Z7 X10');
  });

  it('skips all positions of a list if it skips one', async () => {
    const list = await drafted('X Y Z', 'Y Z X');
    const { snapshot } = await app.publishing.publish(list.story);
    await list.arrange('Y X Z');
    await app.publishing.publish(list.story);

    await expect(app.publishing.undo(snapshot.id)).rejects.toMatchObject({ code: 'CONFLICT' });
    await app.publishing.undo(snapshot.id, { skipConflicts: true });
    expect(await list.positions()).toBe('Y1 X2 Z3');
  });
});

describe('a hotfix', () => {
  it('of a text leaves a reorder pending', async () => {
    const list = await drafted('X Y Z', 'Y Z X');
    await app.publishing.hotfix(list.scene('X'), { text: 'fixed' });
    expect([await list.positions(), await list.edited()]).toEqual(['X1 Y2 Z3', 'X']);
  });

  it.each([
    ['with nothing pending', 'X Y Z', 'Y1 Z2 X3', 'published'],
    ['around a new record', 'X Y Z N', 'Y1 Z2 X3 N4', 'modified'],
  ])('of a position has the others make way in the draft too, %s', async (_, draft, expected, state) => {
    const list = await drafted('X Y Z', draft);
    const { keptInDraft } = await app.publishing.hotfix(list.scene('X'), { position: 3 });
    expect([await list.positions(), await list.positions('draft')]).toEqual(['Y1 Z2 X3', expected]);
    expect([keptInDraft, await list.state()]).toEqual([[], state]);
    await expectRestToPublish(list);
  });

  it('of a position has the others make way', async () => {
    const list = await drafted('X Y Z', 'Y X Z');
    await app.publishing.hotfix(list.scene('X'), { position: 3 });
    expect(await list.positions()).toBe('Y1 Z2 X3');
    await expectRestToPublish(list);
  });
});

describe('writeLive', () => {
  it.each([
    ['a new record where live has a deleted one', 'X Y', 'X Y N', 'X1 Y2 N3 Z4'],
    ['a record where live has one that has moved on', 'X1 Y2 Z7', 'X3 Y2 Z7', 'Y1 Z2 X3'],
  ])('puts %s', async (_, draft, written, expected) => {
    const list = await drafted('X Y Z', draft);
    await list.edit('Y');
    await app.stages.writeLive(() => list.arrange(written));
    expect([await list.positions(), await list.edited()]).toEqual([expected, '']);
    await expectRestToPublish(list);
  });
});

it('lists the publish that made a record make way, if that is its only difference', async () => {
  const list = await drafted('X Y Z', 'X1 N2 Z3');
  await app.publishing.publish(list.scene('N'));

  const feed = await app.publishing.getActivityFeed(list.scene('Z'));
  expect([await list.positions(), feed.map(({ action }) => action)]).toEqual(['X1 N2 Y3 Z4', ['PUBLISHED']]);
});
