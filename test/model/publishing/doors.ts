import type { Plan } from 'nestjs-snapshots';
import { expect } from 'vitest';
import { schedules } from '../../support/maintenance.js';
import * as model from '../site-model.js';
import { checkPending } from './checks.js';
import type { Story } from './story.js';
import { WRITING } from './writing.js';

let restores = 0;

/** The actions that change live. */
export const DOORS = {
  async publish(s: Story, kind, i) {
    const root = s.name(kind, i);
    if (!s.known.has(root)) return;
    if (root in s.draft) await checkPending(s, root);
    const { token } = await s.app.previews.create({ record: s.ref(root) });
    expect(await s.read({ preview: token })).toEqual(model.publish(s.draft, s.live, root));
    const published = await s.pass((options) => s.app.publishing.publish(s.ref(root), options));
    const { state, etag, isLive } = await s.app.publishing.status(s.ref(root));
    expect(published).toMatchObject({ state, etag, isLive });
    s.live = model.publish(s.draft, s.live, root);
    return true;
  },
  async publishFrom(s: Story, kind, i, which) {
    const record = s.ref(s.name(kind, i));
    const { point: from, site } = s.points[which % s.points.length];
    if (!(s.name(kind, i) in site)) return;
    const release = `${s.number}.${s.points.length}.0`;
    await s.app.releases.create({ number: release, with: [{ record, from }] });
    const { token } = await s.app.previews.create({ record, from });

    const publish = (options) => s.app.publishing.publish(record, { from, ...options });
    await s.publishChosen(
      { preview: token },
      new Map([[s.name(kind, i), s.choose(s.name(kind, i), site)]]),
      publish,
    );
    expect(await s.read({ release })).toEqual(s.live);
    s.points.push({ point: { release }, site: s.live });
    return true;
  },
  async publishExcept(s: Story, page, kind, i) {
    const [root, held] = [s.name('Page', page), s.name(kind, i)];
    if (!(root in s.draft) || !s.known.has(held) || root === held) return;
    await s.pass((options) => s.app.publishing.publish(s.ref(root), { ...options, except: [s.ref(held)] }));
    s.live = model.publish(s.draft, s.live, root, held);
    return true;
  },
  async addToBatch(s: Story, kind, i, choice) {
    const root = s.name(kind, i);
    if (!s.known.has(root)) return;
    s.batch ??= { id: (await s.app.batches.create({ name: 'Story' })).id, members: new Map() };
    await s.app.batches.add(s.batch.id, s.ref(root), { action: choice === 0 ? 'unpublish' : 'publish' });
    s.batch.members.set(root, choice === 0 ? null : s.choose(root, s.draft));
  },
  async publishBatch(s: Story) {
    if (!s.batch) return;
    const { id, members } = s.batch;
    const told = (await s.app.batches.get(id)).members;
    const publish = (options) => s.app.batches.publish(id, options);
    expect(await s.publishChosen({ batch: id }, members, publish)).toBe(
      told.some(({ conflicts }) => conflicts.length > 0),
    );
    s.batch = undefined;
    return true;
  },
  /** Chance alone seldom publishes something newer than a pin. */
  async overtakeBatch(s: Story, page, isSameField) {
    if (isSameField) await WRITING.edit(s, 'Page', page, 'chosen');
    await DOORS.addToBatch(s, 'Page', page, 1);
    await WRITING.edit(s, 'Page', page, `newer ${s.drafts.length}`);
    await DOORS.publish(s, 'Page', page);
    await DOORS.publishBatch(s);
  },
  async unpublish(s: Story, kind, i) {
    if (!s.known.has(s.name(kind, i))) return;
    await s.pass((options) => s.app.publishing.unpublish(s.ref(s.name(kind, i)), options));
    s.live = model.unpublish(s.live, s.name(kind, i));
    return true;
  },
  /** A schedule has no dry run or result of its own. Its plan is that of the plain call. */
  async schedule(s: Story, kind, i, isPublish) {
    const root = s.name(kind, i);
    if (!s.known.has(root)) return;
    const action = isPublish ? 'publish' : 'unpublish';
    await s.pass(async ({ dryRun }) => {
      if (dryRun) return s.app.publishing[action](s.ref(root), { dryRun });
      const { id } = await schedules(s.app)[action](s.ref(root), { at: new Date() });
      let plan: Plan;
      await s.listening(
        (event) => (plan = event),
        () => s.scheduler.deliver(id),
      );
      const [{ state, errorCode: code }] = (await schedules(s.app).list({ limit: 1 })).items;
      return state === 'done' ? plan : Promise.reject(Object.assign(new Error(state), { code }));
    });
    s.live = isPublish ? model.publish(s.draft, s.live, root) : model.unpublish(s.live, root);
    return true;
  },
  /** Only points of live, because the draft has the unpublished records of earlier stories. */
  async restoreRelease(s: Story, which) {
    const ofLive = s.points.filter(({ point }) => Object(point).stage === 'live');
    const { point: from, site } = ofLive[which % ofLive.length];
    const { number } = await s.app.releases.create({ number: `${s.number}.0.${++restores}`, from });
    await s.pass((options) => s.app.releases.restore(number, { ...options, to: 'live' }));
    s.live = site;
    return true;
  },
};
