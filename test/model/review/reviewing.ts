import { SnapshotsError } from 'nestjs-snapshots';
import { expect } from 'vitest';
import { rowsBetween } from '../change-model.js';
import { isPosition, newFacts } from './approval-model.js';
import { AUTHORS, codeOf, outcomeOf, type Story } from './story.js';

/** The part of a record that a publish or a member takes. */
export function partOf(s: Story, part: string) {
  const parts = {
    whole: {},
    properties: { properties: ['title' as const] },
    locale: { locale: 'de' },
    except: { except: [s.ref('Block 0')] },
    from: { from: s.markOf(0) },
    'older from': { from: s.markOf(1) },
  };
  return parts[part];
}

/** What a reviewer has on the screen. */
export async function look(s: Story, batch: string) {
  const { etag, review, members } = await s.app.batches.get(batch);
  const [live, preview] = [await s.read('live'), await s.read({ batch })];
  return { etag, review, members, preview, facts: newFacts(live, preview), rows: rowsBetween(live, preview) };
}

/** A change of the members. One that is refused leaves the approvals as they are. */
async function changeMembers(s: Story, batch: string, change: () => Promise<void>) {
  if (codeOf(await s.offLive('writer', change)) !== 'done') return;
  const screen = await outcomeOf(look(s, batch));
  s.approvals.narrow(batch, screen instanceof SnapshotsError ? [] : screen.facts);
}

/** The actions on the batch of a desk, short of publishing it. */
export const REVIEWING = {
  async add(s: Story, desk: number, name: string, part: string) {
    if (name === 'Block 0' && part === 'except') return;
    const batch = (s.batches[desk] ??= (await s.app.batches.create({ name: 'Story' })).id);
    const options = part === 'unpublish' ? { action: 'unpublish' } : partOf(s, part);
    await changeMembers(s, batch, () => s.app.batches.add(batch, s.ref(name), options));
  },

  async takeOut(s: Story, desk: number, name: string) {
    const batch = s.batches[desk];
    if (batch) await changeMembers(s, batch, () => s.app.batches.remove(batch, s.ref(name)));
  },

  async submit(s: Story, desk: number) {
    if (s.batches[desk]) await s.offLive('writer', () => s.app.batches.submit(s.batches[desk]));
  },

  async approve(s: Story, by: string, desk: number) {
    const batch = s.batches[desk];
    const screen = batch && (await outcomeOf(look(s, batch)));
    if (!screen || screen instanceof SnapshotsError) return;
    const { etag, facts, rows, preview } = screen;
    const approval = s.as(by, () => s.app.batches.approve(batch, { ifMatch: etag }));
    const review = await approval.catch((error: SnapshotsError) => error);

    if (review instanceof Error) {
      const touched = rows.filter((row) => s.writers.hasTouched(AUTHORS[by], row));
      expect([codeOf(review), touched.length > 0], review.message).toEqual(['FORBIDDEN', true]);
      return s.note(AUTHORS[by].onBehalfOf ? "an agent's own work" : 'own work');
    }
    const own = facts.filter((fact) => s.writers.hasSurelyWritten(AUTHORS[by], fact));
    expect(own, `${by} has approved these`).toEqual([]);
    s.approvals.give(batch, AUTHORS[by], facts, preview);
    if (!s.approvals.lacking(facts, 'unused', batch).every(isPosition)) expect(review.state).toBe('waiting');
  },

  /** Has as many people approve as the rule asks for. */
  async approveFully(s: Story, desk: number) {
    for (const by of ['deputy', 'chief'].slice(0, s.app.batches.requiredApprovals))
      await REVIEWING.approve(s, by, desk);
  },

  async reject(s: Story, by: string, desk: number) {
    const batch = s.batches[desk];
    if (!batch || codeOf(await s.offLive(by, () => s.app.batches.reject(batch))) !== 'done') return;
    s.approvals.end(batch);
  },

  async discard(s: Story, desk: number) {
    if (!s.batches[desk]) return;
    await s.app.batches.discard(s.batches[desk]);
    s.approvals.end(s.batches[desk]);
    s.batches[desk] = undefined;
  },
};
