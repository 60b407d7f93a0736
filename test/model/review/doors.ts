import { SnapshotsError } from 'nestjs-snapshots';
import { expect } from 'vitest';
import { schedules } from '../../support/maintenance.js';
import { isPosition, newFacts } from './approval-model.js';
import { ENTITIES } from './entities.js';
import { look, partOf } from './reviewing.js';
import { outcomeOf, type Story } from './story.js';

/** How a call insists. */
export type Push = 'plain' | 'force' | 'override';

const forceOf = (push: Push) => ({ force: push !== 'plain' });

function closeBatch(s: Story, batch: string): void {
  s.batches[s.batches.indexOf(batch)] = undefined;
  s.approvals.end(batch);
}

/** The actions that may change live. */
export const DOORS = {
  async publish(s: Story, name: string, part: string, push: Push) {
    if (name === 'Block 0' && part === 'except') return;
    await s.pass(part.replace('older ', ''), 'writer', push === 'override', (options) =>
      s.app.publishing.publish(s.ref(name), { ...partOf(s, part), ...forceOf(push), ...options }),
    );
  },

  async publishBatch(s: Story, desk: number, push: Push) {
    const batch = s.batches[desk];
    if (!batch) return;
    const screen = await outcomeOf(look(s, batch));
    const isReady =
      !(screen instanceof SnapshotsError) &&
      screen.facts.length > 0 &&
      s.approvals.lacking(screen.facts, 'fresh', batch).length === 0 &&
      screen.members.every(({ conflicts }) => conflicts.length === 0) &&
      s.schedules.length === 0;

    const code = await s.pass(
      'batch',
      'writer',
      push === 'override',
      (options) => s.app.batches.publish(batch, { ...forceOf(push), ...options }),
      batch,
    );
    if (isReady) {
      expect(code, 'an approved batch with no conflict').toBe('done');
      s.note('ready batch');
    }
    if (code === 'NOT_APPROVED' && !(screen instanceof SnapshotsError))
      expect(screen.review.state).not.toBe('approved');
    if (code === 'done') closeBatch(s, batch);
  },

  /** To a new text, or to the draft's, which may have been approved. */
  async hotfix(s: Story, by: string, name: string, field: string, isNew: boolean, push: Push) {
    const values = { [field]: isNew || !(name in s.draft) ? s.newText(by) : s.draft[name][field] };
    await s.pass('hotfix', by, push === 'override', (options) =>
      s.app.publishing.hotfix(s.ref(name), values, options),
    );
  },

  /** Of the draft, of live, or of live with the draft of one page. */
  async release(s: Story, from: string) {
    const number = `${s.releases.length + 1}.0.0`;
    const source = from.startsWith('Page') ? { with: [{ record: s.ref(from), from: 'draft' }] } : { from };
    const release = await outcomeOf(s.app.releases.create({ number, ...(source as object) }));
    if (!(release instanceof SnapshotsError)) s.releases.push(number);
  },

  async restoreRelease(s: Story, age: number, push: Push) {
    const number = s.releases.at(-1 - (age % s.releases.length));
    await s.pass('release', 'writer', push === 'override', (options) =>
      s.app.releases.restore(number, { to: 'live', ...forceOf(push), ...options }),
    );
  },

  /** Of a record, or of the batch of a desk. */
  async schedule(s: Story, subject: string | number, part: string, push: Push) {
    const override = push === 'override' ? `Reason: ${s.newText('writer')}` : undefined;
    const options = { at: new Date(Date.now() + 86_400_000), override };
    const batch = typeof subject === 'number' ? s.batches[subject] : undefined;
    if (typeof subject === 'number' ? !batch : subject === 'Block 0' && part === 'except') return;

    const made = await s.offLive('writer', () =>
      batch
        ? schedules(s.app).publishBatch(batch, options)
        : schedules(s.app).publish(s.ref(String(subject)), { ...partOf(s, part), ...options }),
    );
    if (!(made instanceof SnapshotsError)) s.schedules.push({ id: made.id, batch, override });
  },

  async runSchedule(s: Story) {
    if (s.schedules.length === 0) return;
    const { id, batch, override } = s.schedules.shift();
    const screen = batch && s.batches.includes(batch) ? await outcomeOf(look(s, batch)) : undefined;
    await s.room.scheduler.deliver(id);
    const { items } = await schedules(s.app).list({ limit: 100 });
    const { state, errorCode } = items.find((one) => one.id === id);

    if (errorCode === 'NOT_APPROVED') {
      expect(override).toBeUndefined();
      if (screen && !(screen instanceof SnapshotsError))
        expect(s.approvals.lacking(screen.facts, 'fresh')).not.toEqual([]);
      s.note('schedule: refused');
    }
    if (state !== 'done') return expect(await s.read('live')).toEqual(s.live);
    await (override
      ? s.expectOverridden('schedule', 'writer', override)
      : s.expectApproved('schedule', 'writer', batch));
    if (s.batches.includes(batch)) closeBatch(s, batch);
  },

  async unpublish(s: Story, name: string) {
    const result = await outcomeOf(s.app.publishing.unpublish(s.ref(name)));
    expect(await s.adopt('writer'), 'an unpublish has published these').toEqual([]);
    if (result instanceof SnapshotsError || !result.snapshot) return;
    s.publishes.push(result.snapshot.id);
    s.note('unpublished');
  },

  /** It needs no approval, and gives only what was live before. Records may get new positions, to make way. */
  async undo(s: Story, age: number, skipConflicts: boolean) {
    const snapshot = s.publishes.at(-1 - (age % s.publishes.length));
    const result = await outcomeOf(s.app.publishing.undo(snapshot, { skipConflicts }));
    const facts = newFacts(s.live, await s.read('live')).filter((fact) => !isPosition(fact));
    expect(facts.filter((fact) => !s.everLive.has(fact))).toEqual([]);
    await s.adopt('writer');
    if (!(result instanceof SnapshotsError) && result.snapshot) s.publishes.push(result.snapshot.id);
    if (facts.length > 0) s.note('undone');
  },

  /** It sends what it wrote, and none of what is pending beside it. */
  async writeLive(s: Story, by: string, name: string, field: string) {
    const [type, id] = name.split(' ');
    const text = s.newText(by);
    const write = () => s.app.manager.update(ENTITIES[type], Number(id), { [field]: text });
    const wanted = name in s.live && name in s.draft ? [`${name}: ${field} = ${text}`] : [];
    await s.as(by, () => s.app.stages.writeLive(write));
    expect(await s.adopt(by)).toEqual(wanted);
    if (wanted.length > 0) s.note('written live');
  },
};
