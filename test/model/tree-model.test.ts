import { isDeepStrictEqual } from 'node:util';
import fc from 'fast-check';
import type { Point } from 'nestjs-snapshots';
import { expect, it } from 'vitest';
import { boot } from '../support/application.js';
import { doctor, now } from '../support/maintenance.js';
import { mark } from '../support/scenes.js';
import { NamedTree, treeEntity, VARIANTS } from '../trees/support/trees.js';
import { seedOr, TIMEOUT } from './stories.js';

const SEED = seedOr(20261221);
const STEPS = Number(process.env.MODEL_STEPS ?? 70);

const NAMES = ['a', 'b', 'c', 'd', 'e'];
const name = fc.constantFrom(...NAMES);
const steps = fc.record({
  action: fc.constantFrom(
    ...['move', 'move', 'move', 'edit', 'remove', 'mark', 'release'],
    ...['publish', 'publish', 'unpublish', 'writeLive', 'discard', 'rollback', 'rollback', 'restore'],
    ...['undo', 'undo', 'undoOnLive', 'hotfixParent'],
  ),
  name,
  other: fc.constantFrom('root', ...NAMES),
  choice: fc.nat(100),
});

/** The refusals that a tree may meet. Each must leave it as it was. */
const REFUSALS = /^(PUBLISH_BLOCKED|ROLLBACK_BLOCKED|NOT_PUBLISHED|CONFLICT)$/;

const reshaping = new Set<string>();

/** `NamedTree.outline` checks each point against TypeORM's tree repository. */
it.each(VARIANTS)(
  'a $kind stays whole through a random story (owned children: $isOwned)',
  async ({ kind, isOwned }) => {
    const entity = treeEntity(kind, isOwned);
    const app = await boot({ entities: [entity] });
    const tree = await new NamedTree(app, entity).plant('root[a[b[c]] d[e]]');
    await tree.publishAll();
    const points: { point: Point; outline: string }[] = [
      { point: await mark(app), outline: 'root[a[b[c]] d[e]]' },
    ];

    const isAbove = async (upper: string, lower: string) => {
      const { parent } = (await tree.load(lower)) as { parent: { name: string } };
      return upper === lower || (parent !== null && isAbove(upper, parent.name));
    };
    const namesBelow = async (name: string) => {
      const names: string[] = [];
      for (const child of await tree.repository.findBy({ parentId: tree.ids.get(name) }))
        names.push(child.name, ...(await namesBelow(child.name)));
      return names;
    };
    const actions = {
      async move({ name, other }) {
        if (!(await tree.load(name)) || !(await tree.load(other)) || (await isAbove(name, other))) return;
        // TypeORM itself gives wrong numbers to a node of a nested set that it moves to one of its ancestors.
        if (kind === 'nested-set' && (await isAbove(other, name))) return;
        await tree.move(name, other);
      },
      edit: ({ name, choice }) => tree.edit(name, `text ${choice}`),
      async remove({ name }) {
        const isLeaf = !(await tree.repository.existsBy({ parentId: tree.ids.get(name) }));
        if (isLeaf && (await tree.load(name))) await tree.remove(name);
      },
      async mark() {
        points.push({ point: await mark(app), outline: await tree.outline('draft') });
        points.push({ point: { at: await now(app), stage: 'live' }, outline: await tree.outline('live') });
      },
      async release({ choice }) {
        const release = `${points.length}.0.0`;
        await app.releases.create({ number: release, copy: choice % 2 === 0 });
        points.push({ point: { release }, outline: await tree.outline('live') });
      },
      async publish({ name }) {
        const { token } = await app.previews.create({ record: tree.ref(name) });
        await app.publishing.publish(tree.ref(name), { dryRun: true });
        const previewed = await tree.outline({ preview: token });
        const release = `${points.length}.1.0`;
        const patch = [{ record: tree.ref(name), from: 'draft' as const }];
        await app.releases.create({ number: release, with: patch, copy: points.length % 3 === 0 });
        points.push({ point: { release }, outline: previewed });

        await app.publishing.publish(tree.ref(name));
        expect(await tree.outline('live')).toBe(previewed);
        expect(await app.publishing.getPublishableObjects(tree.ref(name))).toEqual([]);
      },
      // A parent cannot leave live before its children, so most steps name those too.
      async unpublish({ name, choice }) {
        const below = choice % 4 === 0 ? [] : await app.stages.run('live', () => namesBelow(name));
        await app.publishing.unpublish(tree.refs(name, ...below));
      },
      writeLive: ({ name, choice }) => app.stages.writeLive(() => tree.edit(name, `live ${choice}`)),
      discard: ({ name }) => app.publishing.revertToLive(tree.ref(name)),
      async rollback({ other, choice }) {
        const { point, outline } = points[choice % points.length];
        if (outline.split(/\W/).includes(other)) await app.history.rollback(tree.ref(other), point);
      },
      restore: ({ name }) => app.history.restore(tree.ref(name)),
      async undo({ choice }) {
        const { items } = await app.history.log({ action: ['MODIFIED', 'DELETED', 'RESTORED'], limit: 3 });
        const author = items[choice % items.length]?.author;
        if (author) await app.history.undo({ author }, { skipConflicts: choice % 2 === 0 });
      },
      async undoOnLive({ choice }) {
        const { items } = await app.history.log({ action: ['PUBLISHED', 'UNPUBLISHED'], limit: 3 });
        const snapshot = items[choice % items.length].snapshot;
        if (snapshot) await app.publishing.undo(snapshot.id, { skipConflicts: choice % 2 === 0 });
      },
      hotfixParent: ({ name, other }) =>
        app.publishing.hotfix(tree.ref(name), { parentId: tree.ids.get(other) }),
    };

    const read = async () => [await tree.outline('draft'), await tree.outline('live')];
    const seen = new Set<string>();
    let outlines = await read();
    let count = 0;
    for (const step of fc.sample(steps, {
      seed: SEED + VARIANTS.findIndex((v) => v.kind === kind),
      numRuns: STEPS,
    })) {
      const before = outlines;
      const author = { type: 'Step', id: String(++count) };
      const refusal = await app.authors
        .run(author, () => actions[step.action](step))
        .then(
          () => null,
          (error) => error,
        );
      if (refusal && !REFUSALS.test(refusal.code)) throw refusal;
      outlines = await read();
      if (refusal) expect(outlines).toEqual(before);
      if (!isDeepStrictEqual(outlines, before)) reshaping.add(step.action);
      seen.add(outlines.join(' | '));
    }

    expect(seen.size).toBeGreaterThan(5);
    for (const { point, outline } of points) expect(await tree.outline(point)).toBe(outline);
    const problems = await doctor(app).check();
    expect(problems.filter((problem) => problem.kind !== 'relations')).toEqual([]);
  },
  TIMEOUT,
);

it('the stories have reshaped trees by undoing and by hotfixes', () => {
  expect([...reshaping]).toEqual(expect.arrayContaining(['undo', 'undoOnLive', 'hotfixParent']));
});
