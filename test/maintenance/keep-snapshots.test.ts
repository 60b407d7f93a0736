import { ref, Scheduler } from 'nestjs-snapshots';
import { expect, it } from 'vitest';
import { notes, valuesAt } from '../migration/migrator.js';
import { ManualScheduler } from '../scheduling/support/manual-scheduler.js';
import { type Application, boot } from '../support/application.js';
import { doctor, now, prune, schedules, versionsOf } from '../support/maintenance.js';
import { begin, mark } from '../support/scenes.js';

const COLUMNS = { body: { type: 'text' } };
const THIN = { keepSnapshots: true, includePending: true };
const note = ref('Note', 1);

const edit = (app: Application, body: string, manager = app.manager) => manager.update('Note', 1, { body });
const bodyAt = (app: Application, point) =>
  valuesAt(app, point, 'body').then(
    ([body]) => body,
    ({ code }) => code,
  );

async function save(app: Application, body: string) {
  await edit(app, `${body}, half typed`);
  await edit(app, body);
  return { snapshot: (await app.snapshots.createSnapshot(note)).id };
}

async function withNote(options = {}) {
  const app = await boot(notes(COLUMNS, options));
  await app.manager.insert('Note', { body: '' });
  return app;
}

it('thins what lies between snapshots, in the draft and on live', async () => {
  const app = await withNote();
  const first = await save(app, 'first');
  const published = { snapshot: (await app.publishing.publish(note)).snapshot.id, stage: 'live' };
  await edit(app, 'autosaved');
  const between = { at: await now(app) };
  const second = await save(app, 'second');
  await app.publishing.publish(note);
  const snapshotCount = (await app.history.snapshots(note)).items.length;

  const expected = { revisions: 4, publications: 0, snapshots: 0 };
  expect(await prune(app, { keepSnapshots: true, dryRun: true })).toEqual(expected);
  expect(await prune(app, { keepSnapshots: true })).toEqual(expected);
  const bodies = await Promise.all([first, published, between, second].map((point) => bodyAt(app, point)));
  expect(bodies).toEqual(['first', 'first', 'PRUNED', 'second']);
  expect((await app.history.snapshots(note)).items).toHaveLength(snapshotCount);
  expect(await doctor(app).check()).toEqual([]);
});

it('keeps what the snapshot of a long transaction shows', async () => {
  const app = await withNote();
  const long = await begin(app);
  const point = await mark(app, long.manager);
  for (let count = 1; count <= 70; count++) await edit(app, `edit ${count}`);
  await long.commit();
  await edit(app, 'later');

  await prune(app, THIN);
  expect([await versionsOf(app, note), await bodyAt(app, point)]).toEqual([[71, 72], 'edit 70']);
});

it('leaves the whole site readable at each of more than 500 snapshots, until they are pruned too', async () => {
  const app = await withNote();
  const points = [];
  for (let count = 0; count < 520; count++) points.push(await save(app, `save ${count}`));

  expect(await prune(app, THIN)).toEqual({ revisions: 521, publications: 0, snapshots: 0 });
  expect(await Promise.all([0, 1, 519].map((place) => bodyAt(app, points[place])))).toEqual([
    'save 0',
    'save 1',
    'save 519',
  ]);

  expect(await prune(app, { keepLast: 519, includePending: true })).toMatchObject({ snapshots: 260 });
  await prune(app, THIN);
  expect([await bodyAt(app, points[259]), await bodyAt(app, points[260])]).toEqual(['PRUNED', 'save 260']);
}, 120_000);

it('still lists, compares and rolls back the saves whose steps are gone', async () => {
  const app = await withNote();
  const first = await save(app, 'first');
  const second = await save(app, 'second');
  await prune(app, THIN);

  const { items } = await app.history.timeline(note);
  expect(items).toMatchObject([second, first].map((point) => ({ point, isPruned: false })));
  expect((await app.history.diff(note, first, second)).isEmpty).toBe(false);
  await app.history.rollback(note, first);
  expect(await bodyAt(app, 'draft')).toBe('first');
});

it('keeps the content from before the module', async () => {
  const plain = await boot({ ...notes(COLUMNS), options: {} });
  await plain.manager.insert('Note', { body: 'original' });
  const app = await boot({ ...notes(COLUMNS), url: plain.url });
  await save(app, 'first');
  await app.publishing.publish(note);

  expect(await prune(app, THIN)).toMatchObject({ revisions: 1 });
  const baseline = (await app.history.timeline(note)).items.at(-1);
  expect([baseline.kind, await bodyAt(app, baseline.point)]).toEqual(['baseline', 'original']);
});

it('thins on a schedule', async () => {
  const scheduler = new ManualScheduler();
  const app = await withNote({ scheduling: true, providers: [{ provide: Scheduler, useValue: scheduler }] });
  await save(app, 'first');
  await save(app, 'second');
  await scheduler.deliver((await schedules(app).prune({ cron: '0 3 * * *', ...THIN })).id);
  expect(await versionsOf(app, note)).toEqual([3, 5]);
});
