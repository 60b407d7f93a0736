import { describe, expect, it } from 'vitest';
import { type PendingOptions, Scheduler, ScheduleService } from 'nestjs-snapshots';
import { Block, Image, Page, seedPage } from '../support/site.js';
import {
  at,
  bootAdmin,
  link,
  type ManualScheduler,
  publishedPage,
  SCHEDULING,
  titles,
} from './support/admin.js';
import { moveFirstAndEdit, NEWSROOM, publishedStory } from './support/newsroom.js';

const FUTURE = '2999-01-01T00:00:00Z';
const addressOf = (record) => ({ type: record.constructor.name, id: String(record.id) });
const statesOf = ({ items }) => items.map(({ title, status }) => [title, status.state]);

describe('what is pending across the site', () => {
  it('lists new, changed and deleted pages, and leaves their parts to them', async () => {
    const app = await bootAdmin('Express');
    await publishedPage(app, 'Quiet');
    const changed = await publishedPage(app, 'Changed');
    const emptied = await publishedPage(app, 'Emptied');
    const deleted = await publishedPage(app, 'Deleted');
    await seedPage(app, 'New');
    await app.manager.save(app.manager.create(Image, { caption: 'Loose' }));
    await app.edit(changed.image, { caption: 'Other' });
    await app.manager.delete(Block, emptied.block.id);
    await app.manager.delete(Page, deleted.page.id);

    const all = [
      ['Changed', 'modified'],
      ['Emptied', 'modified'],
      ['Deleted', 'deleted'],
      ['New', 'draft'],
      ['Loose', 'draft'],
    ];
    expect(statesOf(await app.get('pending'))).toEqual(all);
    const first = await app.get('pending?limit=4');
    expect([...statesOf(first), ...statesOf(await app.get(`pending?cursor=${first.next}`))]).toEqual(all);
    expect(titles((await app.get('pending?type=Image')).items)).toEqual(['Other', 'New image', 'Loose']);
    expect(titles((await app.get('pending?search=DELE')).items)).toEqual(['Deleted']);
  });

  it('gives an application the same list, a page at a time', async () => {
    const app = await bootAdmin('Express');
    const seeded = [await publishedPage(app, 'One'), await publishedPage(app, 'Two')];
    for (const { block } of seeded) await app.edit(block, { text: `Block ${block.id}` });
    await app.manager.save(app.manager.create(Image, { caption: 'Loose' }));
    const listed = async (underOwners: PendingOptions['underOwners'], cursor?: string): Promise<string[]> => {
      const { items, next } = await app.publishing.pending({ underOwners, limit: 1, cursor });
      return [...titles(items), ...(next ? await listed(underOwners, next) : [])];
    };

    expect(await listed(true)).toEqual(['One', 'Two', 'Loose']);
    const block = `Block ${seeded[1].block.id}`;
    expect(await listed(({ title }) => title === 'One')).toEqual(['One', 'Two', block, 'Loose']);
    expect(await listed(false)).toHaveLength(5);
    await expect(listed('yes' as never)).rejects.toMatchObject({ code: 'INVALID_ARGUMENT' });
  });

  it('lists a part by itself if the user may not see its owner', async () => {
    const app = await bootAdmin('Express', {
      admin: { authorize: ({ action, record }) => action === 'view' && record?.type !== 'Page' },
    });
    const { block } = await publishedPage(app, 'Hidden');
    await app.edit(block, { text: 'Seen' });
    expect((await app.get('pending')).items).toMatchObject([{ title: 'Seen', canPublish: false }]);
  });

  it('publishes several records, all or none, and none that has changed since the plan', async () => {
    const app = await bootAdmin('Fastify');
    const [one, two, gone] = [
      await publishedPage(app, 'One'),
      await publishedPage(app, 'Two'),
      await publishedPage(app, 'Gone'),
    ];
    await link(app, two.gallery, one.image);
    await app.publishing.publish(two.page);
    await app.edit(one.image, { caption: 'Shared' });
    await app.manager.delete(Page, gone.page.id);
    const records = [one.page, two.page, gone.page].map(addressOf);

    const { body: plan } = await app.post('pending/plan', { records });
    expect(titles(plan.changes).filter((title) => title === 'Shared')).toEqual(['Shared']);
    await app.edit(two.block, { text: 'Unseen' });
    expect((await app.post('pending/publish', { records, etags: plan.etags })).status).toBe(412);
    expect(titles((await app.get('pending')).items)).toEqual(['One', 'Two', 'Gone']);

    const { etags } = (await app.post('pending/plan', { records })).body;
    expect((await app.post('pending/publish', { records, etags })).status).toBe(200);
    // The gallery went off live with its page, and is still in the draft.
    expect(statesOf(await app.get('pending'))).toEqual([['Gone gallery', 'draft']]);
    expect((await app.post('pending/publish', { records: [] })).body.field).toBe('records');
    expect((await app.post('pending/publish', { records, etags: [] })).body.field).toBe('etags');
  });
});

it('marks the records that a move only shifts, in each plan and in the activity', async () => {
  const app = await bootAdmin('Express', { entities: NEWSROOM });
  const story = await publishedStory(app, { title: 'Long' }, 30);
  await moveFirstAndEdit(app, story, 30);

  const lists = [
    (await app.post(`record/plan?${at(story)}`, { action: 'publish' })).body.changes,
    (await app.post(`record/plan?${at(story)}`, { action: 'discard' })).body.changes,
    (await app.post(`record/plan?${at(story)}`, { action: 'rollback', point: 'live' })).body.changes,
    (await app.post(`record/choice/plan?${at(story)}`, { action: 'publish', except: [] })).body.changes,
    (await app.post('pending/plan', { records: [addressOf(story)] })).body.changes,
    (await app.get(`record/activity?${at(story)}`)).items.map(({ subject, isShifted }) => ({
      ...subject,
      isShifted,
    })),
  ];
  for (const list of lists) {
    expect(new Set(list.filter(({ isShifted }) => !isShifted).map(({ id }) => id))).toEqual(
      new Set(['1', '7']),
    );
    expect(list.filter(({ isShifted }) => isShifted)).toHaveLength(28);
  }
});

describe.each(['draft', 'live'] as const)('restoring a release to %s', (to) => {
  it('fails if it would change anything that its plan did not show', async () => {
    const app = await bootAdmin('Express');
    const { page } = await publishedPage(app, 'Home');
    await app.releases.create({ number: '1.0.0' });
    const retitle = async (title: string) => {
      await app.edit(page, { title });
      await app.publishing.publish(page);
    };
    const plan = async () => (await app.post('releases/1.0.0/plan', { to })).etag;
    const restore = async (etag: string) =>
      (await app.post('releases/1.0.0/restore', { to }, { 'if-match': etag })).status;
    const pages = () =>
      app.stages.run(to, async () => titles(await app.manager.find(Page, { order: { id: 'ASC' } })));
    await retitle('Later');

    const beforeNewPage = await plan();
    await publishedPage(app, 'By B');
    expect(await restore(beforeNewPage)).toBe(412);

    const beforeEdit = await plan();
    await retitle('Later still');
    expect(await restore(beforeEdit)).toBe(412);
    expect(await pages()).toEqual(['Later still', 'By B']);

    expect(await restore(await plan())).toBe(200);
    expect(await pages()).toEqual(['Home']);
  });
});

describe('a schedule in trouble', () => {
  async function scheduled() {
    const app = await bootAdmin('Express', { options: SCHEDULING });
    const seeded = await publishedPage(app, 'Timed');
    await app.edit(seeded.block, { text: 'Planned' });
    const run = (id: string) => (app.nest.get(Scheduler) as ManualScheduler).run(id);
    const shown = async () => {
      const { schedules, otherSchedules = [] } = await app.get(`record?${at(seeded.page)}`);
      return [...schedules, ...otherSchedules].map(({ state, willFail }) => (willFail ? 'will fail' : state));
    };
    return { app, ...seeded, run, shown };
  }

  it('says that it will fail after an edit, then that it failed, whatever else is scheduled', async () => {
    const { app, page, block, run, shown } = await scheduled();
    const { etag } = await app.publishing.status(page);
    const { body } = await app.post(
      `record/schedules?${at(page)}`,
      { action: 'publish', at: FUTURE },
      { 'if-match': etag },
    );
    expect(await shown()).toEqual(['pending']);
    await app.edit(block, { text: 'Unplanned' });
    expect(await shown()).toEqual(['will fail']);
    await run(body.id);
    expect(await shown()).toEqual(['failed']);
    await app.nest.get(ScheduleService).publish(page, { at: new Date(FUTURE) });
    expect(await shown()).toEqual(['pending', 'failed']);
  });

  it('leaves the record once someone has published it', async () => {
    const { app, page, block, run, shown } = await scheduled();
    const { etag } = await app.publishing.status(page);
    const { id } = await app.nest
      .get(ScheduleService)
      .publish(page, { at: new Date(Date.now() + 500), ifMatch: etag });
    await app.edit(block, { text: 'Unplanned' });
    await app.sql('SELECT pg_sleep(0.5)');
    await run(id);
    expect(await shown()).toEqual(['failed']);
    await app.publishing.publish(page);
    expect(await shown()).toEqual([]);
  });

  it.each(['a batch', 'a chosen state'])('shows the conflict of %s on its record', async (kind) => {
    const { app, page, block, run, shown } = await scheduled();
    const when = { at: new Date(FUTURE) };
    const inBatch = async () => {
      const { id } = await app.batches.create({ name: 'Spring' });
      await app.batches.add(id, page);
      return app.nest.get(ScheduleService).publishBatch(id, when);
    };
    const { id } = await (kind === 'a batch'
      ? inBatch()
      : app.nest.get(ScheduleService).publish(page, { ...when, from: 'draft' }));
    await app.edit(block, { text: 'Newer' });
    expect(await shown()).toEqual(['pending']);
    await app.publishing.publish(page, { force: true });
    expect(await shown()).toEqual(['will fail']);
    await run(id);
    expect(await shown()).toEqual(['failed']);
  });
});
