import { ref } from 'nestjs-snapshots';
import { expect, it } from 'vitest';
import { feedOf } from '../feed/support/feed.js';
import { boot } from '../support/application.js';
import { erase } from '../support/maintenance.js';
import { expectRefusal } from '../support/observations.js';
import { draftPage, shareApplication } from '../support/scenes.js';
import { Page } from '../support/site.js';

const app = shareApplication();

const nested = (levels: number) => Array.from({ length: levels }).reduce((inner) => ({ inner }), 1) as object;
/** Small in memory, and 2^100 objects as JSON. */
const doubling = Array.from({ length: 100 }).reduce((half) => ({ left: half, right: half }), {}) as object;
const loop: { self?: object } = {};
loop.self = loop;

const JSON_INPUTS: [string, string, (value) => unknown][] = [
  ['metadata', 'metadataBytes', (metadata) => app.releases.create({ number: '9.0.0', metadata })],
  ['a context', 'contextBytes', (context) => app.authors.run(null, () => undefined, { context })],
  ['a filter by context', 'contextBytes', (context) => app.history.log({ context })],
];

it.each(JSON_INPUTS)('refuses %s that is too large, too deep or no JSON', async (_, limit, call) => {
  for (const large of [{ text: 'x'.repeat(20_000_000) }, { list: new Array(1e9) }, doubling])
    await expectRefusal(() => call(large), 'LIMIT_EXCEEDED', `raise limits.${limit}`);
  for (const deep of [nested(201), nested(20_000)])
    await expectRefusal(() => call(deep), 'LIMIT_EXCEEDED', /200 levels.*flatter/);
  for (const wrong of [loop, { count: 1n }])
    await expectRefusal(() => call(wrong), 'INVALID_ARGUMENT', 'cannot be written as JSON');
  expect(await app.releases.byNumber('9.0.0')).toBeNull();
});

it('keeps metadata up to its limits, and reads what was stored under a higher one', async () => {
  const raised = await boot({ options: { limits: { metadataBytes: 3_000_000 } } });
  const metadata = { ...nested(200), text: 'x'.repeat(2_000_000), siblings: Array(300).fill({}) };
  await raised.releases.create({ number: '1.0.0', metadata });

  const plain = await boot({ url: raised.url });
  expect((await plain.releases.byNumber('1.0.0')).metadata).toEqual(metadata);
  expect(await plain.stages.run({ release: '1.0.0' }, () => plain.manager.count(Page))).toBe(0);
});

it('refuses a text or a list that is too long, and names the limit', async () => {
  const { page } = await draftPage(app);
  const [name, huge] = ['x'.repeat(10_001), '1'.repeat(2_000_001)];
  const many = Array(1_000_001).fill(page);
  const calls: [number, () => unknown][] = [
    [10_000, () => app.authors.run({ type: 'User', id: '1', name }, () => undefined)],
    [
      10_000,
      () =>
        app.dispatcher.trigger('formSubmitted.save', { record: page, author: { type: 'User', id: name } }),
    ],
    [10_000, () => app.history.log({ author: name })],
    [10_000, () => app.snapshots.createSnapshot(page, { event: name })],
    [10_000, () => app.publishing.publish(page, { ifMatch: name })],
    [10_000, () => app.publishing.publish(page, { locale: name })],
    [1_000_000, () => app.publishing.status(ref(Page, huge))],
    [1_000_000, () => app.publishing.statuses(many)],
    [1_000_000, () => app.dispatcher.trigger('formSubmitted.save', { records: many })],
    [1_000_000, () => app.releases.create({ number: '9.0.0', with: many })],
    [2_000_000, () => app.history.log({ cursor: huge })],
    [2_000_000, () => feedOf(app).read({ cursor: huge })],
  ];
  for (const [limit, call] of calls) await expectRefusal(call, 'LIMIT_EXCEEDED', `the limit is ${limit}.`);
  await expectRefusal(() => app.stages.run({ preview: huge }, () => undefined), 'NOT_FOUND', 'preview link');
  // An earlier version may have stored such an author.
  await erase(app).author({ type: 'User', id: name });
});

it.each([
  ['a bigint', -1n],
  ['a cycle', loop],
  ['a deep array', JSON.parse(`${'['.repeat(20_000)}${']'.repeat(20_000)}`)],
  ['a long text', 'x'.repeat(1_000_000)],
])('refuses %s in the place of an option, with a short message', async (_, wrong: never) => {
  const { page } = await draftPage(app);
  for (const call of [
    () => app.publishing.publish(page, { force: wrong }),
    () => app.history.log({ property: wrong }),
    () => app.history.log({ from: wrong }),
    () => app.history.log({ author: { name: [wrong] as never } }),
    () => app.stages.run({ snapshot: wrong }, () => undefined),
  ])
    await expect(call()).rejects.toMatchObject({
      code: expect.stringMatching(/^INVALID_/),
      message: expect.stringMatching(/^.{1,400}$/),
    });
});
