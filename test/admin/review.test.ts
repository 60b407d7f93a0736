import type { AdminQuestion, OptionalAction } from 'nestjs-snapshots/admin';
import { describe, expect, it } from 'vitest';
import { addBlock, outline } from '../support/scenes.js';
import { seedPage } from '../support/site.js';
import { at, titles } from './support/admin.js';
import { CHIEF, desk, FUTURE, WRITER } from './support/desk.js';

const addressOf = (record) => ({ type: record.constructor.name, id: String(record.id) });
const hiding =
  (hidden: { id: unknown }) =>
  ({ record }: AdminQuestion) =>
    record?.type !== hidden.constructor.name || record.id !== hidden.id;

describe('a review', () => {
  it('goes from the request to live in one batch, with only what was seen', async () => {
    const { app, writer, chief, edited, ask } = await desk();
    const { page, block } = await edited('Home');
    const id = await ask(page, 'Please');
    expect((await chief.get('reviews')).body.items).toMatchObject([
      {
        id,
        review: 'waiting',
        subject: { title: 'Home' },
        submission: { author: WRITER, message: 'Please' },
      },
    ]);

    await chief.post(`reviews/${id}/reject`, { message: 'Shorter' });
    expect((await chief.get('reviews')).body.items).toEqual([]);
    expect((await writer.get('reviews?state=rejected')).body.items).toMatchObject([{ id }]);
    await app.edit(block, { text: 'Short' });
    expect(await ask(page)).toBe(id);
    await app.edit(block, { text: 'Later' });

    expect((await chief.get(`reviews/${id}`)).body).toMatchObject({
      review: 'waiting',
      isEdited: true,
      canJudge: true,
      canPublish: false,
      verdicts: [
        { kind: 'rejected', author: CHIEF, changedSince: [{ title: 'Short', properties: ['text'] }] },
      ],
    });
    const { root } = (await chief.get(`reviews/${id}/diff?${at(page)}`)).body;
    expect(root.children[0].fields).toMatchObject([{ property: 'text', to: 'Short' }]);
    expect((await chief.post(`reviews/${id}/publish`, {})).body.code).toBe('NOT_APPROVED');
    expect((await chief.post(`reviews/${id}/approve`, {})).body).toEqual({ review: 'approved' });
    expect((await chief.post(`reviews/${id}/publish`, {})).status).toBe(200);

    expect(await outline(app, page, 'live')).toBe('Home: Short [Home image]');
    expect((await writer.get(`record/reviews?${at(page)}`)).body.items).toMatchObject([
      { id, isSettled: true, verdicts: [{ kind: 'rejected' }, { kind: 'approved' }] },
    ]);
    expect(await ask(page)).not.toBe(id);
  });

  it('binds a request and a verdict to their etags', async () => {
    const { app, writer, chief, edited, ask } = await desk();
    const { page, block } = await edited('Home');
    const { etag: ofRecord } = await writer.get(`record?${at(page)}`);
    const id = await ask(page);
    const { etag } = await chief.get(`reviews/${id}`);
    await app.edit(block, { text: 'Slipped in' });
    expect((await writer.post(`record/reviews?${at(page)}`, {}, ofRecord)).status).toBe(412);
    await ask(page);
    for (const verb of ['approve', 'reject'])
      expect((await chief.post(`reviews/${id}/${verb}`, {}, etag)).status).toBe(412);
    expect((await app.batches.get(id)).review.verdicts).toEqual([]);
  });

  it('makes one batch of requests that come at once, and none for a record with no changes', async () => {
    const { app, writer, edited, published } = await desk();
    const { page } = await edited('Home');
    await Promise.all([1, 2, 3].map(() => writer.post(`record/reviews?${at(page)}`, {})));
    const other = await published('Other');
    expect((await writer.post(`record/reviews?${at(other.page)}`, {})).body.code).toBe('REFUSED');
    expect((await app.batches.list()).items).toHaveLength(1);
  });

  it('can be asked for a new record, and for a deletion', async () => {
    const { app, chief, published, ask } = await desk({
      admin: { previewUrl: (_, point) => `/${JSON.stringify(point)}` },
    });
    const fresh = await seedPage(app, 'New');
    const gone = await published('Gone');
    await app.manager.delete(gone.page.constructor, gone.page.id);
    for (const [{ page }, change] of [
      [fresh, 'added'],
      [gone, 'removed'],
    ] as const) {
      const id = await ask(page);
      expect((await chief.get(`reviews/${id}/diff?${at(page)}`)).body.root.change).toBe(change);
      const [{ previewUrl }] = (await chief.get(`reviews/${id}`)).body.members;
      expect(previewUrl).toEqual(change === 'added' ? expect.stringContaining(id) : null);
    }
  });

  it('has no preview where the address does not depend on the batch', async () => {
    const { chief, edited, ask } = await desk({ admin: { previewUrl: ({ id }) => `/pages/${id}` } });
    const id = await ask((await edited('Home')).page);
    expect((await chief.get(`reviews/${id}`)).body.members[0].previewUrl).toBeNull();
  });

  it('leaves the lists once its changes are live by another publish', async () => {
    const { chief, edited, ask } = await desk();
    const { page } = await edited('Home');
    await chief.post(`reviews/${await ask(page)}/approve`, {});
    expect((await chief.get('reviews?state=approved')).body.items).toHaveLength(1);
    expect((await chief.post(`record/publish?${at(page)}`, {})).status).toBe(200);
    expect((await chief.get('reviews?state=approved')).body.items).toEqual([]);
  });

  it("refuses the approval of one's own work, in the page's words", async () => {
    const { app, chief, edited, ask } = await desk({
      admin: { words: { 'review.ownWork': 'Not your own.' } },
    });
    const { page } = await edited('Home');
    await app.authors.run(CHIEF, () => addBlock(app, page, 'Mine'));
    const { body } = await chief.post(`reviews/${await ask(page)}/approve`, {});
    expect(body).toMatchObject({ code: 'FORBIDDEN', message: 'Not your own.' });
  });

  it('is advice without the option', async () => {
    const { chief, edited, ask } = await desk({ options: { review: undefined } });
    const { page } = await edited('Home');
    await chief.post(`reviews/${await ask(page)}/reject`, {});
    expect((await chief.get('session')).body.requiredApprovals).toBe(0);
    expect(
      (await chief.post(`record/plan?${at(page)}`, { action: 'publish' })).body.unapproved,
    ).toBeUndefined();
    expect((await chief.post(`record/publish?${at(page)}`, {})).body.changeCount).toBe(1);
  });
});

describe('the rights', () => {
  it('give a writer nothing but the request', async () => {
    const { app, writer, chief, edited, ask } = await desk();
    const { page } = await edited('Home');
    const id = await ask(page);
    await chief.post(`reviews/${id}/approve`, {});
    expect((await writer.get(`reviews/${id}`)).body).toMatchObject({ canJudge: false, canPublish: false });
    for (const path of ['reviews', 'batches'].flatMap((kind) => [
      `${kind}/${id}/plan`,
      `${kind}/${id}/publish`,
    ]))
      expect([path, (await writer.post(path, {})).status]).toEqual([path, 403]);
    for (const path of [`reviews/${id}/approve`, `reviews/${id}/reject`, `batches/${id}/submit`])
      expect([path, (await writer.post(path, {})).status]).toEqual([path, 403]);
    expect((await writer.get(`batches/${id}`)).status).toBe(403);

    const other = await app.batches.create({ name: 'Not submitted' });
    await app.batches.add(other.id, page);
    expect((await writer.get(`reviews/${other.id}`)).status).toBe(404);
    expect((await writer.get(`reviews/${other.id}/diff?${at(page)}`)).status).toBe(404);
  });

  it.each(['scheduled', 'shared'])(
    'keep a request from moving the pin of a review that is %s',
    async (kind) => {
      const { app, edited, ask } = await desk();
      const { page, block } = await edited('Home');
      const first = await ask(page);
      if (kind === 'shared') await app.previews.create({ batch: first });
      else await app.schedules.publishBatch(first, { at: new Date(FUTURE) });
      await app.edit(block, { text: 'Later' });
      const second = await ask(page);
      expect(second).not.toBe(first);
      expect(await ask(page)).toBe(second);
      expect(await outline(app, page, { batch: first })).toBe('Home: Edited [Home image]');
    },
  );

  it('are asked for each member of a batch', async () => {
    const { app, rule, chief, edited } = await desk();
    const [one, two] = [await edited('One'), await edited('Two')];
    const { id } = await app.batches.create({ name: 'Both' });
    expect((await chief.post(`batches/${id}/submit`, {})).body.code).toBe('REFUSED');
    for (const { page } of [one, two]) await app.batches.add(id, page);

    for (const [refused, path, body] of [
      ['submit', `batches/${id}/submit`, {}],
      ['approve', `reviews/${id}/approve`, {}],
      ['override', `batches/${id}/schedules`, { at: FUTURE, override: 'Why' }],
    ] as const) {
      rule.allows = (question) => question.action !== refused || hiding(two.page)(question);
      expect((await chief.post(path, body)).status).toBe(403);
      rule.allows = () => true;
      expect((await chief.post(path, body)).status).toBe(200);
    }

    rule.allows = hiding(two.page);
    expect((await chief.get('reviews?state=approved')).body.items).toEqual([]);
    expect((await chief.get(`record/reviews?${at(one.page)}`)).body.items).toEqual([]);
    expect((await chief.get(`reviews/${id}`)).status).toBe(403);
  });

  it.each([1000, 1])('keep a reviewer from approving a hidden change, with pages of %i', async (pageSize) => {
    const { app, rule, chief, edited, ask } = await desk({ options: { limits: { pageSize } } });
    const { page, image } = await edited('Home');
    await app.edit(image, { caption: 'Secret' });
    const id = await ask(page);
    await chief.post(`reviews/${id}/reject`, {});
    await app.edit(image, { caption: 'Secret again' });
    await ask(page);

    rule.allows = hiding(image);
    const answers = [
      await chief.get(`reviews/${id}`),
      await chief.get(`reviews/${id}/diff?${at(page)}`),
      await chief.post(`record/plan?${at(page)}`, { action: 'publish' }),
      await chief.post(`reviews/${id}/approve`, {}),
    ];
    expect(answers.map(({ status }) => status)).toEqual([200, 200, 200, 403]);
    expect(answers[2].body.unapproved.hasMore).toBe(true);
    expect(JSON.stringify(answers)).not.toContain('Secret');
    rule.allows = () => true;
    expect((await chief.post(`reviews/${id}/approve`, {})).status).toBe(200);
  });

  it('let an approved review be published with no right to batches', async () => {
    const { chief, edited, ask } = await desk({ admin: { actions: ['submit', 'approve'] } });
    const id = await ask((await edited('Home')).page);
    await chief.post(`reviews/${id}/approve`, {});
    expect((await chief.post(`reviews/${id}/publish`, {})).body.changeCount).toBe(1);
  });

  it('close all reviews if both actions are off', async () => {
    const { app } = await desk({ admin: { actions: ['batch'] } });
    expect((await app.get('session')).hasReviews).toBe(false);
    expect(Object.keys(app.description.paths).join()).not.toContain('/reviews');
    expect((await fetch(`${app.address}/api/reviews`)).status).toBe(403);
  });
});

describe.each(['record', 'pending', 'hotfix', 'batch', 'schedule', 'batch schedule', 'release'])(
  'the door %s',
  (door) => {
    async function scene(admin: { actions?: OptionalAction[] } = {}) {
      const site = await desk({ admin });
      const { app, chief } = site;
      const { page, block } = await site.edited('Home');
      const { id } = await app.batches.create({ name: 'Batch' });
      await app.batches.add(id, page);
      await app.releases.create({ number: '1.0.0', from: 'draft' });

      const [records, later] = [[addressOf(page)], { action: 'publish', at: FUTURE }];
      const ofRecord = [`record/plan?${at(page)}`, { action: 'publish' }] as const;
      const [path, body, planPath, planBody] = {
        record: [`record/publish?${at(page)}`, { force: true }, ...ofRecord],
        pending: ['pending/publish', { records, force: true }, 'pending/plan', { records }],
        hotfix: [`record/hotfix?${at(block)}&property=text`, { value: 'Edited' }, ...ofRecord],
        batch: [`batches/${id}/publish`, { force: true }, `batches/${id}/plan`, {}],
        schedule: [`record/schedules?${at(page)}`, later, ...ofRecord],
        'batch schedule': [`batches/${id}/schedules`, { at: FUTURE }, `batches/${id}/plan`, {}],
        release: ['releases/1.0.0/restore', { to: 'live' }, 'releases/1.0.0/plan', { to: 'live' }],
      }[door] as [string, object, string, object];
      const etag = door === 'schedule' ? (await app.publishing.status(page)).etag : undefined;
      return {
        ...site,
        plan: async () => (await chief.post(planPath, planBody)).body,
        isLive: async () => (await outline(app, page, 'live')).includes('Edited'),
        async act(more: object) {
          const answer = await chief.post(path, { ...body, ...more }, etag);
          if (door.includes('schedule') && answer.status === 200) await site.runNow(answer.body.id);
          return answer.status;
        },
      };
    }

    it('shows the plan and what lacks approval, and has no override by default', async () => {
      const { plan, act, isLive, chief } = await scene({ actions: undefined });
      const { changes, unapproved } = await plan();
      expect(titles(changes)).toEqual(['Edited']);
      expect(unapproved).toMatchObject({
        changes: [{ type: 'Block', title: 'Edited', properties: ['text'], authors: [{ name: 'Editor B' }] }],
        hasMore: false,
        canOverride: false,
      });
      expect(await act({ override: 'Why' })).toBe(403);
      expect(await act({})).toBe(door.includes('schedule') ? 200 : 409);
      expect(await isLive()).toBe(false);
      const errors = (await chief.get('schedules')).body.items.map(({ error }) => error);
      expect(errors).toEqual(door.includes('schedule') ? [expect.stringContaining('not approved')] : []);
    });

    it('takes an override from whoever may, and logs its reason', async () => {
      const { app, rule, plan, act, isLive } = await scene();
      rule.allows = ({ action, record }) => action !== 'override' || record === null;
      expect(await act({ override: 'Why' })).toBe(403);
      rule.allows = () => true;
      expect((await plan()).unapproved.canOverride).toBe(true);
      expect(await act({ override: ' ' })).toBe(400);
      expect(await act({ override: 'A court order' })).toBe(200);
      expect(await isLive()).toBe(true);
      expect((await app.history.log({ action: 'PUBLISHED', limit: 1 })).items[0].context).toEqual({
        override: 'A court order',
      });
    });
  },
);

it("keeps a schedule's override from covering the later work of others", async () => {
  const { app, rule, chief, edited } = await desk();
  const { page } = await edited('Home');
  const unbound = await chief.post(`record/schedules?${at(page)}`, {
    action: 'publish',
    at: FUTURE,
    override: 'Why',
  });
  expect(unbound.body).toMatchObject({ statusCode: 400, field: 'override' });

  const { id } = await app.batches.create({ name: 'Batch' });
  expect((await chief.post(`batches/${id}/schedules`, { at: FUTURE, override: 'Why' })).status).toBe(409);
  await app.batches.add(id, page);
  expect((await chief.post(`batches/${id}/schedules`, { at: FUTURE, override: 'Why' })).body.override).toBe(
    'Why',
  );
  rule.allows = ({ action }) => action !== 'override';
  expect((await chief.post(`batches/${id}/members?${at(page)}`, { action: 'publish' })).status).toBe(403);
});
