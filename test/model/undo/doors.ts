import { isDeepStrictEqual } from 'node:util';
import { SnapshotsError } from 'nestjs-snapshots';
import { expect } from 'vitest';
import * as model from '../change-model.js';
import { pick, type Site } from '../site-model.js';
import { ENTITIES } from './entities.js';
import type { Story } from './story.js';

/** The actions that bring something to live. */
export const DOORS = {
  /** The publishing model has the rules of graphs. Here it counts that no hotfix is lost without a word. */
  async publish(s: Story, type, n) {
    const root = s.name(type, n);
    if (!s.drafts.some((draft) => root in draft)) return;
    const { draft, live } = s.sites;
    const rows = s.graphOf(draft, root);
    const losesFix = Object.keys(pick(live, Object.keys(rows))).some((name) =>
      Object.entries(live[name]).some(
        ([field, value]) => !s.drafts.some((had) => had[name]?.[field] === value),
      ),
    );
    const publish = (force: boolean) =>
      s.attempt((options) => s.app.publishing.publish(s.ref(root), { ...options, force }));

    let result = await publish(false);
    if (losesFix) expect(result).toMatchObject({ code: 'CONFLICT' });
    if (result instanceof SnapshotsError && result.code === 'CONFLICT') {
      expect(s.hasKeptFix, result.message).toBe(true);
      s.outcomes.note('fix in the way');
      result = await publish(true);
    }
    if (result instanceof SnapshotsError)
      return expect(result.code).toMatch(/^(PUBLISH_BLOCKED|UNIQUE_CONFLICT)$/);
    await s.adopt(result.snapshot);
    expect(s.sites.draft).toEqual(draft);
    expect(pick(s.sites.live, [root, ...Object.keys(rows)])).toEqual(rows);
  },
  async publishField(s: Story, type, n, which) {
    const name = s.name(type, n);
    const { draft, live } = s.sites;
    const pending = name in draft && name in live ? model.fieldsBetween(draft[name], live[name]) : [];
    if (pending.length === 0) return;
    const field = pending[which % pending.length];
    const wanted = { ...live, [name]: { ...live[name], [field]: draft[name][field] } };
    const call = (options) =>
      s.app.publishing.publish(s.ref(name), { ...options, properties: [field], force: true });
    if ((await s.expectOnLive(wanted, call)) && pending.length > 1) s.outcomes.note('one field of several');
  },
  async hotfix(s: Story, type, n, field, slug) {
    const name = s.name(type, n);
    const { draft, live } = s.sites;
    if (!(name in live)) return;
    const values = type === 'Folder' && slug !== null ? { slug: s.slug(slug) } : { [field]: s.newValue() };
    const [[fixed, value]] = Object.entries(values);
    const isPending = draft[name]?.[fixed] !== live[name][fixed];
    // A deleted record keeps its last values.
    const isKept = isPending && s.drafts.flatMap((site) => site[name] ?? []).at(-1)[fixed] !== value;
    const fix = (site: Site) => ({ ...site, [name]: { ...site[name], ...values } });

    const call = (options) => s.app.publishing.hotfix(s.ref(name), values, options);
    const result = await s.expectOnLive(fix(live), call, isPending ? draft : fix(draft));
    if (!result) return;
    expect(result.keptInDraft).toEqual(isKept ? [fixed] : []);
    s.hasKeptFix ||= isKept;
    s.outcomes.note(isKept ? 'fix of live alone' : 'fix of both');
  },
  async writeLive(s: Story, type, n, field) {
    const name = s.name(type, n);
    const { draft, live } = s.sites;
    if (!(name in draft)) return;
    const values = { [field]: s.newValue() };
    const written = (site: Site) => (name in site ? { ...site, [name]: { ...site[name], ...values } } : site);
    await s.app.stages.writeLive(() => s.app.manager.update(ENTITIES[type], s.id(n), values));
    await s.adopt();
    expect(s.sites).toEqual({ draft: written(draft), live: written(live) });
    if (name in live && !isDeepStrictEqual(s.sites.draft[name], s.sites.live[name]))
      s.outcomes.note('written under a draft');
  },
  async choose(s: Story, type, n) {
    const root = s.name(type, n);
    if (!(root in s.sites.draft)) return;
    const { id } = await s.app.batches.create({ name: 'Story' });
    await s.app.batches.add(id, s.ref(root));
    s.batch = {
      id,
      choice: { rows: s.graphOf(s.sites.draft, root), live: s.sites.live, drafts: [...s.drafts] },
    };
  },
  async publishBatch(s: Story) {
    if (!s.batch) return;
    const [{ id, choice }, { draft, live }] = [s.batch, s.sites];
    s.batch = undefined;
    const result = await s.attempt((options) => s.app.batches.publish(id, options));
    if (model.overtaken(choice, live).length > 0) expect(result).toMatchObject({ code: 'CONFLICT' });
    if (result instanceof SnapshotsError) {
      // With each chosen row still there and as it was on live, only a hotfix can be in the way.
      const names = Object.keys(choice.rows);
      const isUntouched =
        isDeepStrictEqual(choice.live, live) &&
        s.drafts.slice(choice.drafts.length).every((site) => names.every((name) => name in site));
      if (isUntouched && !s.hasKeptFix) expect(result.code, result.message).not.toBe('CONFLICT');
      return s.outcomes.note('batch refused');
    }
    const { snapshot } = await s.app.batches.get(id);
    await s.adopt(snapshot === null ? null : { id: snapshot });
    expect(s.sites.draft).toEqual(draft);
    expect([model.unchosen([choice], live, s.sites.live), model.missing(choice, s.sites.live)]).toEqual([
      [],
      [],
    ]);
    const isMixed = (name: string) =>
      ![live, choice.rows].some((site) => isDeepStrictEqual(site[name], s.sites.live[name]));
    if (Object.keys(pick(s.sites.live, Object.keys(choice.rows))).some(isMixed))
      s.outcomes.note('batch merged');
  },
};
