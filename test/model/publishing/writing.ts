import { isDeepStrictEqual } from 'node:util';
import type { Point } from 'nestjs-snapshots';
import { expect } from 'vitest';
import * as model from '../site-model.js';
import { ENTITIES } from './entities.js';
import type { Story } from './story.js';

/** The rules say what must hold afterwards, and leave room as to later records; so the result is checked, then adopted. */
async function goBack(
  s: Story,
  root: string,
  wanted: model.Site,
  call: (options) => Promise<{ changeCount: number }>,
) {
  const before = s.draft;
  const planned = await call({ dryRun: true }).catch((error) => error);
  expect(await s.read('draft')).toEqual(before);
  if (planned instanceof Error) {
    await expect(call({})).rejects.toMatchObject({ code: 'ROLLBACK_BLOCKED' });
    // The only obstacle in this model: a row that is gone, which a row at that point refers to.
    expect(planned.message).toMatch(/that is gone/);
    return false;
  }
  const { changeCount } = await call({});
  s.draft = await s.read('draft');
  const changed = Object.keys({ ...before, ...s.draft }).filter(
    (name) => !isDeepStrictEqual(before[name], s.draft[name]),
  );
  expect([changeCount, planned.changeCount]).toEqual([changed.length, changed.length]);
  expect(model.pick(s.draft, Object.keys(wanted))).toEqual(wanted);
  const reach = model.graphOf(before, [root, ...Object.keys(wanted)]);
  for (const name of changed)
    expect(reach.has(name) || name in wanted, `${name} is outside the graph`).toBe(true);
  for (const name of changed.filter((gone) => !(gone in s.draft) && gone !== root)) {
    const owners = Object.keys(before).filter((owner) => model.ownedBy(before, owner).includes(name));
    expect(
      owners.filter((owner) => !reach.has(owner)),
      `${name} is shared`,
    ).toEqual([]);
  }
  return true;
}

/** The actions that change only the draft. */
export const WRITING = {
  edit: (s: Story, kind, i, title) => s.save(kind, i, { title }),
  move: (s: Story, block, page) => s.save('Block', block, { pageId: s.idIfThere('Page', page) }),
  attach: (s: Story, block, gallery) =>
    s.save('Block', block, { galleryId: s.idIfThere('Gallery', gallery) }),
  embed: (s: Story, block, page) => s.save('Block', block, { embedId: s.idIfThere('Page', page) }),
  link: (s: Story, gallery, image) => s.toggleLink(gallery, image),
  async remove(s: Story, kind, i) {
    if (!s.idIfThere(kind, i)) return;
    await s.app.manager.delete(ENTITIES[kind], s.idIfThere(kind, i));
    s.draft = model.deleteFrom(s.draft, s.name(kind, i));
  },
  async revert(s: Story, kind, i) {
    const root = s.name(kind, i);
    if (!(root in s.live)) return;
    const inDraft = model.graphOf(s.draft, [root]);
    const stays = (name: string) => !inDraft.has(name) && model.hasMoved(s.draft, s.live, name);
    const wanted = model.pick(s.live, model.graphOf(s.live, [root], stays));
    if (!(await goBack(s, root, wanted, (options) => s.app.publishing.revertToLive(s.ref(root), options))))
      return;
    // Unless an owned record was taken off live by itself, which no write to the draft can undo.
    if (
      Object.keys(wanted).every((name) => model.targetsOf(wanted, name).every((target) => target in s.live))
    ) {
      expect(model.stateOf(s.draft, s.live, root)).toBe('published');
    }
    return true;
  },
  async mark(s: Story, byTime: boolean) {
    const { id } = await s.app.snapshots.createSnapshotFromEvent('Mark');
    s.points.push({ point: { snapshot: id }, site: s.draft });
    if (!byTime) return;
    const point: Point = { at: new Date(), stage: 'live' };
    expect(await s.read(point)).toEqual(s.live);
    s.points.push({ point, site: s.live });
  },
  async rollback(s: Story, kind, i, which) {
    const root = s.name(kind, i);
    const { point, site } = s.points[which % s.points.length];
    if (!(root in site)) return;
    const wanted = model.pick(site, model.graphOf(site, [root]));
    expect(
      (await s.app.history.diff(s.ref(root), point, 'draft')).isEmpty ||
        !isDeepStrictEqual(model.pick(s.draft, model.graphOf(s.draft, [root])), wanted),
    ).toBe(true);
    if (!(await goBack(s, root, wanted, (options) => s.app.history.rollback(s.ref(root), point, options))))
      return;
    if (
      Object.keys(wanted).every((name) => model.targetsOf(wanted, name).every((target) => target in site))
    ) {
      expect(model.pick(s.draft, model.graphOf(s.draft, [root]))).toEqual(wanted);
      expect(await s.app.history.diff(s.ref(root), point, 'draft')).toMatchObject({ isEmpty: true });
    }
    return true;
  },
};
