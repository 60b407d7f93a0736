import fc from 'fast-check';
import { expect, it } from 'vitest';
import { publishedStory, Scene, Story } from '../support/lists.js';
import { shareApplication } from '../support/scenes.js';

const app = shareApplication({ entities: [Story, Scene] });

const NAMES = [...'UVWXYZ'];
const name = fc.constantFrom(...NAMES);
const step = fc.record({
  draft: fc.option(fc.shuffledSubarray(NAMES, { minLength: 3 }), { freq: 3 }),
  gap: fc.constantFrom(1, 1, 10),
  edited: fc.subarray(NAMES, { maxLength: 2 }),
  call: fc.constantFrom('alone', 'alone', 'position', 'except', 'add', 'batch', 'undo'),
  name,
});

const among = (order: string[], others: string[]) => order.filter((one) => others.includes(one));
const REFUSALS = ['CONFLICT', 'NOT_FOUND', 'NOT_PUBLISHED', 'PUBLISH_BLOCKED'];

// The unique index of the scenes holds on live, so each call also proves that no two share a position.
it('keeps live in its order or gives it a chosen one, whatever part is published', async () => {
  const property = fc.asyncProperty(fc.array(step, { minLength: 4, maxLength: 8 }), async (steps) => {
    const list = await publishedStory(app, 'U V W X');
    const orderAt = async (point: 'live' | 'draft') => (await list.order(point)).split(' ').filter(Boolean);
    let batch: { id: string; order: string[] } | undefined;
    let latest: { snapshot: string; order: string[] } | undefined;

    for (const [index, { draft, gap, edited, call, name }] of steps.entries()) {
      if (draft) await list.arrange(draft.map((one, place) => `${one}${(place + 1) * gap}`).join(' '));
      for (const one of edited) await list.edit(one, `text ${index}`);
      const [before, textsBefore] = [await orderAt('live'), await list.texts()];
      let source = await orderAt('draft');
      let snapshot: string | undefined;

      try {
        if (call === 'add') {
          batch = { id: (await app.batches.create({ name: 'Order' })).id, order: source };
          await app.batches.add(batch.id, list.story);
        } else if (call === 'batch') {
          if (!batch) continue;
          const { id, order } = batch;
          [source, batch, latest] = [order, undefined, undefined];
          await app.batches.publish(id);
        } else if (call === 'undo') {
          if (!latest) continue;
          await app.publishing.undo(latest.snapshot);
          expect(await orderAt('live')).toEqual(latest.order);
          latest = undefined;
          continue;
        } else if (call === 'except') {
          snapshot = (await app.publishing.publish(list.story, { except: [list.scene(name)] })).snapshot?.id;
          expect((await list.texts())[name]).toBe(textsBefore[name]);
        } else {
          const options = call === 'position' ? { properties: ['position' as const] } : {};
          snapshot = (await app.publishing.publish(list.scene(name), options)).snapshot?.id;
          const others = (texts: object) => ({ ...texts, ...(call === 'alone' && { [name]: null }) });
          expect(others(await list.texts())).toEqual(others(textsBefore));
        }
      } catch (error) {
        // Only a batch may conflict, and a record that is deleted or not live has no position to publish.
        const allowed =
          call === 'batch' ? ['CONFLICT'] : call === 'position' ? REFUSALS.slice(1) : ['NOT_FOUND'];
        if (!allowed.includes(error.code)) throw error;
      }
      if (snapshot) latest = { snapshot, order: before };

      const after = await orderAt('live');
      const holds = (order: string[]) => String(among(after, order)) === String(among(order, after));
      expect(holds(before) || holds(source), `${before} and ${source} gave ${after}`).toBe(true);
    }

    await app.publishing.publish(list.story);
    expect([await list.state(), await list.positions()]).toEqual([
      'published',
      await list.positions('draft'),
    ]);
  });
  await fc.assert(property, { seed: 38, numRuns: 20 });
}, 120_000);
