import { describe, expect, it } from 'vitest';
import { boot } from '../support/application.js';
import { doctor, erase, now } from '../support/maintenance.js';
import { expectRefusal } from '../support/observations.js';
import { listed, mark, statesOf } from '../support/scenes.js';
import { type Kind, KINDS, NamedTree, treeEntity, VARIANTS } from './support/trees.js';

async function planted(kind: Kind, isOwned: boolean, outline: string, options = {}) {
  const entity = treeEntity(kind, isOwned);
  const app = await boot({ entities: [entity], options });
  return { app, tree: await new NamedTree(app, entity).plant(outline) };
}

describe.each(VARIANTS)('a $kind, with owned children: $isOwned', ({ kind, isOwned }) => {
  it('follows its parent column through rollback, publish, discard, restore and releases', async () => {
    const { app, tree } = await planted(kind, isOwned, 'root[a[x[y]] b]');
    await tree.publishAll();
    const [first, firstLive] = [await mark(app), { at: await now(app), stage: 'live' as const }];
    await app.releases.create({ number: '1.0.0', copy: true });

    await tree.move('x', 'b');
    const moved = await mark(app);
    expect(await statesOf(app, ...tree.refs('x', 'y'))).toEqual(['modified', 'published']);
    expect(await app.history.diff(tree.ref('y'), 'live', 'draft')).toMatchObject({ isEmpty: true });
    const rolledBack = await app.history.rollback(tree.ref(isOwned ? 'b' : 'x'), first);
    expect(listed(rolledBack.changes)).toEqual(['MODIFIED x']);
    expect(await tree.outline('draft')).toBe('root[a[x[y]] b]');

    await tree.move('x', 'b');
    expect(await app.publishing.publish(tree.ref('x'))).toMatchObject({ changeCount: 1 });
    await tree.edit('y', 'edited');
    await app.publishing.publish(tree.ref('y'));
    expect(await tree.outline('live')).toBe('root[a b[x[y]]]');
    const movedLive = { at: await now(app), stage: 'live' as const };
    await app.releases.create({ number: '2.0.0', copy: true });

    await tree.move('x', 'root');
    await app.publishing.revertToLive(tree.ref('x'));
    await tree.remove('y');
    await tree.move('x', 'a');
    await app.history.restore(tree.ref('y'));
    expect(await tree.outline('draft')).toBe('root[a[x[y]] b]');

    for (const point of [first, firstLive, { release: '1.0.0' }]) {
      expect(await tree.outline(point)).toBe('root[a[x[y]] b]');
    }
    for (const point of [moved, movedLive, { release: '2.0.0' }]) {
      expect(await tree.outline(point)).toBe('root[a b[x[y]]]');
    }
    await app.releases.restore('1.0.0', { to: 'live' });
    await app.releases.restore('2.0.0');
    expect(await tree.outline('live')).toBe('root[a[x[y]] b]');
    expect(await tree.outline('draft')).toBe('root[a b[x[y]]]');
    expect(await doctor(app).check()).toEqual([]);
  });

  it('never gets a cycle, on live or in the draft', async () => {
    const { app, tree } = await planted(kind, isOwned, 'root[a[b]]');
    await tree.publishAll();
    const before = await mark(app);
    await tree.move('b', 'root');
    await tree.move('a', 'b');

    for (const dryRun of [true, false]) {
      const publishing = () => app.publishing.publish(tree.ref('a'), { dryRun });
      await expectRefusal(publishing, 'PUBLISH_BLOCKED', /Topic \d \("a"\).*Publish them together/);
      await expect(publishing()).rejects.toThrow('("b")');
    }
    expect(await tree.outline('live')).toBe('root[a[b]]');

    // An owned child goes back to where it was, so there the tree stays whole.
    const rollingBack = () => app.history.rollback(tree.ref('b'), before);
    await (isOwned ? rollingBack() : expectRefusal(rollingBack, 'ROLLBACK_BLOCKED', 'would form a cycle'));
    expect(await tree.outline('draft')).toBe(isOwned ? 'root[a[b]]' : 'root[b[a]]');
  });
});

describe.each(KINDS)('in a %s', (kind) => {
  it('a node is not published without its parent, nor a parent unpublished without its children', async () => {
    const { app, tree } = await planted(kind, false, 'root[a[x[y]]]');
    const refusal = /\("a"\) would not be live, but is required by .*\("x"\)/;
    await expectRefusal(
      () => app.publishing.publish(tree.refs('root', 'x', 'y')),
      'PUBLISH_BLOCKED',
      refusal,
    );
    await tree.publishAll();
    await expectRefusal(() => app.publishing.unpublish(tree.ref('a')), 'PUBLISH_BLOCKED', refusal);
    expect(await tree.outline('live')).toBe('root[a[x[y]]]');
  });

  it('a node that is live without its parent joins the tree when the parent is published', async () => {
    const { app, tree } = await planted(kind, false, 'root[a]');
    await app.stages.writeLive(() => tree.add('x', 'a'));
    await tree.add('y', 'x');
    await app.publishing.publish(tree.refs('root', 'y'));
    expect(await tree.outline('live')).toBe('root x[y]');
    expect(await doctor(app).check()).toMatchObject([{ kind: 'relations', keys: [`${tree.ids.get('x')}`] }]);

    await app.publishing.publish(tree.ref('a'));
    expect(await tree.outline('live')).toBe('root[a[x[y]]]');
  });

  it('writeLive and erasing keep live whole', async () => {
    const { app, tree } = await planted(kind, false, 'root[a[x[y]] b]');
    await tree.publishAll();
    await app.stages.writeLive(() => tree.move('x', 'b'));
    await app.stages.writeLive(() => tree.add('z', 'y'));
    expect(await tree.outline('live')).toBe('root[a b[x[y[z]]]]');

    await tree.move('y', 'a');
    await tree.remove('x');
    await erase(app).record(tree.ref('x'));
    expect(await tree.outline('live')).toBe('root[a b] y[z]');
  });
});

it.each(KINDS.slice(1))('the doctor mends a %s whose parent column was written alone', async (kind) => {
  const { app, tree } = await planted(kind, true, 'root[a[x[y]] b]');
  await app.sql('UPDATE topic SET "parentId" = $1 WHERE name = $2', [tree.ids.get('b'), 'x']);
  await expect(tree.outline('draft')).rejects.toThrow('below a');

  const { found, remaining } = await doctor(app).repair();
  expect([found.map((problem) => problem.kind), remaining]).toEqual([['trees'], []]);
  expect(await tree.outline('draft')).toBe('root[a b[x[y]]]');
});

it('the doctor names the members of a cycle, which cannot be published', async () => {
  const { app, tree } = await planted('materialized-path', false, 'root[a[b]]');
  await app.sql('UPDATE topic SET "parentId" = $1 WHERE name = $2', [tree.ids.get('b'), 'a']);
  await expectRefusal(tree.publishAll, 'PUBLISH_BLOCKED', 'Give one of them another parent');
  expect((await doctor(app).repair()).remaining).toMatchObject([{ kind: 'cycles', keys: ['2', '3'] }]);
});

it('the doctor names no node that only hangs from a cycle, or stands beside it', async () => {
  const { app, tree } = await planted('materialized-path', false, 'root[a[b[below]] beside[own]]');
  await app.sql('UPDATE topic SET "parentId" = $1 WHERE name = $2', [tree.ids.get('b'), 'a']);
  await app.sql('UPDATE topic SET "parentId" = id WHERE name = $1', ['own']);

  const cycles = (await doctor(app).check()).filter((problem) => problem.kind === 'cycles');
  const members = ['a', 'b', 'own'].map((name) => String(tree.ids.get(name)));
  expect(cycles).toMatchObject([{ keys: members.sort() }]);
});

it('a nested set gets no second root', async () => {
  const { app, tree } = await planted('nested-set', false, 'old');
  await tree.remove('old');
  await tree.add('new');
  await expectRefusal(() => app.history.restore(tree.ref('old')), 'ROLLBACK_BLOCKED', 'a second root');
});

it('a nested set has the siblings on live in the order of the draft', async () => {
  const { app, tree } = await planted('nested-set', false, 'root[a[x] b[y] c]');
  await tree.publishAll();
  await tree.move('x', 'b');
  await app.publishing.publish(tree.ref('x'));
  const numbers = (point) =>
    app.stages.run(point, () =>
      app.sql(`SELECT name, nsleft, nsright FROM ${app.stages.tableName(tree.entity)} topic ORDER BY id`),
    );
  expect(await numbers('live')).toEqual(await numbers('draft'));
});
