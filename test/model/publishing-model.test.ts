import { isDeepStrictEqual } from 'node:util';
import fc from 'fast-check';
import { type Plan, type Point, ref, Scheduler, type Status } from 'nestjs-snapshots';
import { afterAll, beforeAll, expect, it } from 'vitest';
import { ManualScheduler } from '../scheduling/support/manual-scheduler.js';
import { type Application, startApplication } from '../support/application.js';
import { schedules } from '../support/maintenance.js';
import { type Choice, missing, overtaken, rowsBetween, unchosen } from './change-model.js';
import { ENTITIES, Gallery } from './entities.js';
import * as model from './site-model.js';

const SEED = Number(process.env.MODEL_SEED ?? 20261221);
const RUNS = Number(process.env.MODEL_RUNS ?? 30);

const scheduler = new ManualScheduler();
const QUESTIONS = ['content.publishing', 'content.unpublishing'];
let app: Application;
let runs = 0;
let restores = 0;
let authors = 0;
const done: Record<string, number> = {};

beforeAll(async () => {
  app = await startApplication({
    entities: Object.values(ENTITIES),
    options: { scheduling: true, providers: [{ provide: Scheduler, useValue: scheduler }] },
  });
});
afterAll(() => app.close());

async function listening<Result>(listener: (event) => unknown, work: () => Promise<Result>): Promise<Result> {
  for (const name of QUESTIONS) app.events.on(name, listener);
  return work().finally(() => QUESTIONS.forEach((name) => app.events.off(name, listener)));
}

/** One random story. Each has a range of ids to itself, so that all can share a database. */
class Story {
  draft: model.Site = {};
  live: model.Site = {};
  readonly known = new Set<string>();
  readonly points: { point: Point; site: model.Site }[] = [];
  /** The open batch, and for each member what was chosen, or null for an unpublish. */
  batch?: { id: string; members: Map<string, Choice | null> };
  readonly drafts: model.Site[] = [];
  private checks = 0;
  private passes = runs;
  private readonly base = ++runs * 10;

  name = (type: string, n: number) => `${type} ${this.base + n}`;
  idIfThere = (type: string, n: number) => (this.name(type, n) in this.draft ? this.base + n : null);
  ref = (name: string) => ref(ENTITIES[name.split(' ')[0]], Number(name.split(' ')[1]));

  async read(point: Point): Promise<model.Site> {
    const site: model.Site = {};
    const own = (entity) =>
      app.manager.createQueryBuilder(entity, 'r').where(`r.id BETWEEN ${this.base} AND ${this.base + 9}`);
    await app.stages.run(point, async () => {
      for (const [type, entity] of Object.entries(ENTITIES)) {
        for (const { id, ...row } of await own(entity).getMany()) site[`${type} ${id}`] = row;
      }
      const links = `SELECT * FROM ${app.stages.tableName('link')} l WHERE l."galleryId" BETWEEN $1 AND $1 + 9`;
      for (const link of await app.sql(links, [this.base]))
        site[`Link ${link.galleryId} ${link.imageId}`] = {};
    });
    return site;
  }

  async save(type: string, n: number, values: model.Site[string]) {
    const name = this.name(type, n);
    const empty = type === 'Block' ? { pageId: null, galleryId: null, embedId: null } : {};
    const row = { title: 'a', ...empty, ...this.draft[name], ...values };
    await app.manager.upsert(ENTITIES[type], { id: this.base + n, ...row }, ['id']);
    this.draft = { ...this.draft, [name]: row };
    this.drafts.push(this.draft);
    this.known.add(name);
  }

  choose(root: string, site: model.Site): Choice {
    return { rows: model.pick(site, model.graphOf(site, [root])), live: this.live, drafts: [...this.drafts] };
  }

  async toggleLink(gallery: number, image: number) {
    const [galleryId, imageId] = [this.idIfThere('Gallery', gallery), this.idIfThere('Image', image)];
    if (!galleryId || !imageId) return;
    const name = `Link ${galleryId} ${imageId}`;
    const images = app.manager.createQueryBuilder().relation(Gallery, 'images').of(galleryId);
    await (name in this.draft ? images.remove(imageId) : images.add(imageId));
    this.draft = name in this.draft ? model.without(this.draft, [name]) : { ...this.draft, [name]: {} };
  }

  /** The rules say what must hold afterwards, and leave room as to later records; so the result is checked, then adopted. */
  async goBack(root: string, wanted: model.Site, call: (options) => Promise<{ changeCount: number }>) {
    const before = this.draft;
    const planned = await call({ dryRun: true }).catch((error) => error);
    expect(await this.read('draft')).toEqual(before);
    if (planned instanceof Error) {
      await expect(call({})).rejects.toMatchObject({ code: 'ROLLBACK_BLOCKED' });
      // The only obstacle in this model: a row that is gone, which a row at that point refers to.
      expect(planned.message).toMatch(/that is gone/);
      return false;
    }
    const { changeCount } = await call({});
    this.draft = await this.read('draft');
    const changed = Object.keys({ ...before, ...this.draft }).filter(
      (name) => !isDeepStrictEqual(before[name], this.draft[name]),
    );
    expect([changeCount, planned.changeCount]).toEqual([changed.length, changed.length]);
    expect(model.pick(this.draft, Object.keys(wanted))).toEqual(wanted);
    const reach = model.graphOf(before, [root, ...Object.keys(wanted)]);
    for (const name of changed)
      expect(reach.has(name) || name in wanted, `${name} is outside the graph`).toBe(true);
    for (const name of changed.filter((gone) => !(gone in this.draft) && gone !== root)) {
      const owners = Object.keys(before).filter((owner) => model.ownedBy(before, owner).includes(name));
      expect(
        owners.filter((owner) => !reach.has(owner)),
        `${name} is shared`,
      ).toEqual([]);
    }
    return true;
  }

  /**
   * What holds for every door: a dry run and a refusing listener leave live as it was, and the changes of the dry run,
   * the listeners and the result are those that happen. Every other call has no listener, which is a shorter path.
   */
  async pass<Result extends Plan>(door: (options) => Promise<Result>): Promise<Result> {
    const planned = await door({ dryRun: true });
    if (planned.changeCount > 0) {
      const refused = listening(
        ({ refuse }) => refuse('No.'),
        () => door({}),
      );
      await expect(refused).rejects.toMatchObject({ code: 'REFUSED' });
    }
    expect(await this.read('live')).toEqual(this.live);

    const shown = [];
    const result = await (++this.passes % 2
      ? door({})
      : listening(
          ({ changes }) => shown.push(changes),
          () => door({}),
        ));
    for (const changes of [result.changes, ...shown]) expect(changes).toEqual(planned.changes);
    expect(result.changeCount).toBe(planned.changes.length);
    expect(planned.changes.map(model.tell).sort()).toEqual(
      model.changesBetween(this.live, await this.read('live')),
    );
    return result;
  }

  /**
   * Previews a choice and publishes it. A conflict must change nothing, and force then gives what the preview showed.
   * The chosen changes go live, and all that was published since stays. Returns whether there was a conflict.
   */
  async publishChosen(point: Point, chosen: Map<string, Choice | null>, publish: (options) => Promise<Plan>) {
    const previewed = await this.read(point);
    const refusal = await this.pass(publish).then(
      () => null,
      (error) => error,
    );
    if (refusal) {
      expect(refusal).toMatchObject({ code: 'CONFLICT' });
      expect(await this.read('live')).toEqual(this.live);
      await expect(publish({})).rejects.toMatchObject({ code: 'CONFLICT' });
      const { conflicts } = await this.pass((options) => publish({ ...options, force: true }));
      expect(conflicts).not.toEqual([]);
      done.conflict = (done.conflict ?? 0) + 1;
    }
    expect(await this.read('live')).toEqual(previewed);

    const choices = [...chosen.values()].filter((choice) => choice !== null);
    const newer = choices.flatMap((choice) => overtaken(choice, this.live));
    if (newer.length > 0) expect(refusal, `${newer} was published since`).not.toBeNull();
    expect(unchosen(choices, this.live, previewed)).toEqual([]);
    for (const name of Object.keys(previewed).filter((name) => !(name in this.live)))
      expect(
        choices.some(({ rows }) => name in rows),
        `${name} comes from no chosen graph`,
      ).toBe(true);
    for (const [root, choice] of refusal && chosen.size > 1 ? [] : chosen) {
      expect(root in previewed).toBe(choice !== null && root in choice.rows);
      if (choice) expect(missing(choice, previewed)).toEqual([]);
      if (
        choice &&
        !refusal &&
        rowsBetween(choice.rows, model.pick(previewed, Object.keys(choice.rows))).length > 0
      )
        done.keptLaterWork = (done.keptLaterWork ?? 0) + 1;
    }
    this.live = previewed;
    return refusal !== null;
  }

  async check() {
    const { draft, live } = this;
    this.drafts.push(draft);
    expect(await this.read('draft')).toEqual(draft);
    expect(await this.read('live')).toEqual(live);
    const names = [...this.known];
    const statuses = await app.publishing.statuses(names.map(this.ref));
    expect(Object.fromEntries(names.map((name, index) => [name, statuses[index].state]))).toEqual(
      Object.fromEntries(names.map((name) => [name, model.stateOf(draft, live, name)])),
    );
    await this.checkLists(names, statuses);
  }

  /** The lists of the whole site must say of this story's records what their statuses say. */
  private async checkLists(names: string[], statuses: Status[]) {
    const told = names.map((name, index) => ({ name, ...statuses[index] }));
    const { items, next } = await app.publishing.pending({ limit: 1000 });
    expect(next).toBeNull();
    expect(
      items
        .filter(({ type, id }) => this.known.has(`${type} ${id}`))
        .map(({ type, id, state }) => `${type} ${id} ${state}`)
        .sort(),
    ).toEqual(
      told
        .filter(({ state, isLive }) => (state === 'deleted' ? isLive : state !== 'published'))
        .map(({ name, state }) => `${name} ${state}`)
        .sort(),
    );

    // One entity at a time, which keeps the test quick.
    const [type, entity] = Object.entries(ENTITIES)[this.checks++ % Object.keys(ENTITIES).length];
    for (const state of ['draft', 'modified', 'published'] as const) {
      const rows = await app.manager
        .createQueryBuilder(entity, 'r')
        .where(`r.id BETWEEN ${this.base} AND ${this.base + 9}`)
        .andWhere(app.publishing.condition(entity, 'r', state))
        .getMany();
      expect(rows.map(({ id }) => `${type} ${id}`).sort()).toEqual(
        told.flatMap((of) => (of.state === state && of.name.startsWith(type) ? of.name : [])).sort(),
      );
    }
  }

  async checkPending(root: string) {
    const asRecord = (name: string) => (name.startsWith('Link') ? model.targetsOf({}, name)[0] : name);
    const pending = model.pendingOf(this.draft, this.live, root).map(asRecord);
    const listed = (await app.publishing.getPublishableObjects(this.ref(root))).map(
      ({ type, id }) => `${type} ${id}`,
    );
    // Beyond what is pending, the list names only what was deleted below it.
    expect(listed.filter((name) => pending.includes(name) || name in this.draft).sort()).toEqual(
      [...new Set(pending)].sort(),
    );
    const feed = await app.publishing.getActivityFeed(this.ref(root));
    for (const { subject } of feed) expect(listed).toContain(`${subject.type} ${subject.id}`);
  }
}

const type = fc.constantFrom('Page', 'Page', 'Page', 'Block', 'Gallery', 'Image');
const n = fc.integer({ min: 0, max: 2 });
const nOrNone = fc.integer({ min: 0, max: 3 });
const step = (weight: number, kind: string, ...args: fc.Arbitrary<unknown>[]) => ({
  weight,
  arbitrary: fc.tuple(fc.constant(kind), ...args),
});

const steps = fc.oneof(
  step(5, 'edit', fc.constantFrom(...Object.keys(ENTITIES)), n, fc.constantFrom('a', 'b')),
  step(5, 'move', nOrNone, nOrNone),
  step(3, 'attach', nOrNone, nOrNone),
  step(2, 'embed', nOrNone, nOrNone),
  step(4, 'link', n, n),
  step(2, 'remove', fc.constantFrom(...Object.keys(ENTITIES)), n),
  step(5, 'publish', type, n),
  step(2, 'unpublish', type, n),
  step(3, 'revert', type, n),
  step(2, 'mark', fc.boolean()),
  step(4, 'rollback', type, n, fc.nat(20)),
  step(4, 'publishFrom', type, n, fc.nat(20)),
  step(2, 'publishExcept', n, type, n),
  step(4, 'addToBatch', type, n, fc.nat(5)),
  step(2, 'publishBatch'),
  step(2, 'overtakeBatch', n, fc.boolean()),
  step(2, 'schedule', type, n, fc.boolean()),
  step(1, 'restoreRelease', fc.nat(20)),
);

/** Some steps are undone at once. */
const stepsAndUndos = fc
  .tuple(steps, fc.nat(4))
  .map(([one, chance]) => (chance === 0 ? ['undoAgain', ...one] : one) as [string, ...unknown[]]);

const ACTIONS = {
  /** Undoing a step gives the state before it, and undoing that gives the state after it. */
  async undoAgain(s: Story, kind, ...args) {
    const author = { type: 'User', id: String(++authors) };
    const before = { draft: s.draft, live: s.live };
    await app.authors.run(author, () => ACTIONS[kind](s, ...args));
    const after = { draft: s.draft, live: s.live };
    const changed = (['draft', 'live'] as const).filter(
      (stage) => !isDeepStrictEqual(before[stage], after[stage]),
    );
    if (changed.length !== 1 || kind === 'overtakeBatch') return;

    const [stage] = changed;
    const [last] = (await app.history.log({ author, limit: 1 })).items;
    const { snapshot } = await (stage === 'draft'
      ? app.history.undo({ author })
      : app.publishing.undo(last.snapshot.id));
    expect(await s.read(stage)).toEqual(before[stage]);
    await (stage === 'draft'
      ? app.history.undo({ snapshot: snapshot.id })
      : app.publishing.undo(snapshot.id));
    done[`undo of ${stage}`] = (done[`undo of ${stage}`] ?? 0) + 1;
  },
  edit: (s: Story, kind, i, title) => s.save(kind, i, { title }),
  move: (s: Story, block, page) => s.save('Block', block, { pageId: s.idIfThere('Page', page) }),
  attach: (s: Story, block, gallery) =>
    s.save('Block', block, { galleryId: s.idIfThere('Gallery', gallery) }),
  embed: (s: Story, block, page) => s.save('Block', block, { embedId: s.idIfThere('Page', page) }),
  link: (s: Story, gallery, image) => s.toggleLink(gallery, image),
  async remove(s: Story, kind, i) {
    if (!s.idIfThere(kind, i)) return;
    await app.manager.delete(ENTITIES[kind], s.idIfThere(kind, i));
    s.draft = model.deleteFrom(s.draft, s.name(kind, i));
  },
  async publish(s: Story, kind, i) {
    const root = s.name(kind, i);
    if (!s.known.has(root)) return;
    if (root in s.draft) await s.checkPending(root);
    const { token } = await app.previews.create({ record: s.ref(root) });
    expect(await s.read({ preview: token })).toEqual(model.publish(s.draft, s.live, root));
    const published = await s.pass((options) => app.publishing.publish(s.ref(root), options));
    const { state, etag, isLive } = await app.publishing.status(s.ref(root));
    expect(published).toMatchObject({ state, etag, isLive });
    s.live = model.publish(s.draft, s.live, root);
    return true;
  },
  async publishFrom(s: Story, kind, i, which) {
    const record = s.ref(s.name(kind, i));
    const { point: from, site } = s.points[which % s.points.length];
    if (!(s.name(kind, i) in site)) return;
    const release = `${runs}.${s.points.length}.0`;
    await app.releases.create({ number: release, with: [{ record, from }] });
    const { token } = await app.previews.create({ record, from });

    const publish = (options) => app.publishing.publish(record, { from, ...options });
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
    await s.pass((options) => app.publishing.publish(s.ref(root), { ...options, except: [s.ref(held)] }));
    s.live = model.publish(s.draft, s.live, root, held);
    return true;
  },
  async addToBatch(s: Story, kind, i, choice) {
    const root = s.name(kind, i);
    if (!s.known.has(root)) return;
    s.batch ??= { id: (await app.batches.create({ name: 'Story' })).id, members: new Map() };
    await app.batches.add(s.batch.id, s.ref(root), { action: choice === 0 ? 'unpublish' : 'publish' });
    s.batch.members.set(root, choice === 0 ? null : s.choose(root, s.draft));
  },
  async publishBatch(s: Story) {
    if (!s.batch) return;
    const { id, members } = s.batch;
    const told = (await app.batches.get(id)).members;
    const publish = (options) => app.batches.publish(id, options);
    expect(await s.publishChosen({ batch: id }, members, publish)).toBe(
      told.some(({ conflicts }) => conflicts.length > 0),
    );
    s.batch = undefined;
    return true;
  },
  /** Chance alone seldom publishes something newer than a pin. */
  async overtakeBatch(s: Story, page, isSameField) {
    if (isSameField) await ACTIONS.edit(s, 'Page', page, 'chosen');
    await ACTIONS.addToBatch(s, 'Page', page, 1);
    await ACTIONS.edit(s, 'Page', page, `newer ${s.drafts.length}`);
    await ACTIONS.publish(s, 'Page', page);
    await ACTIONS.publishBatch(s);
  },
  async unpublish(s: Story, kind, i) {
    if (!s.known.has(s.name(kind, i))) return;
    await s.pass((options) => app.publishing.unpublish(s.ref(s.name(kind, i)), options));
    s.live = model.unpublish(s.live, s.name(kind, i));
    return true;
  },
  /** A schedule has no dry run or result of its own. Its plan is that of the plain call. */
  async schedule(s: Story, kind, i, isPublish) {
    const root = s.name(kind, i);
    if (!s.known.has(root)) return;
    const action = isPublish ? 'publish' : 'unpublish';
    await s.pass(async ({ dryRun }) => {
      if (dryRun) return app.publishing[action](s.ref(root), { dryRun });
      const { id } = await schedules(app)[action](s.ref(root), { at: new Date() });
      let plan: Plan;
      await listening(
        (event) => (plan = event),
        () => scheduler.deliver(id),
      );
      const [{ state, errorCode: code }] = (await schedules(app).list({ limit: 1 })).items;
      return state === 'done' ? plan : Promise.reject(Object.assign(new Error(state), { code }));
    });
    s.live = isPublish ? model.publish(s.draft, s.live, root) : model.unpublish(s.live, root);
    return true;
  },
  /** Only points of live, because the draft has the unpublished records of earlier stories. */
  async restoreRelease(s: Story, which) {
    const ofLive = s.points.filter(({ point }) => Object(point).stage === 'live');
    const { point: from, site } = ofLive[which % ofLive.length];
    const { number } = await app.releases.create({ number: `${runs}.0.${++restores}`, from });
    await s.pass((options) => app.releases.restore(number, { ...options, to: 'live' }));
    s.live = site;
    return true;
  },
  async revert(s: Story, kind, i) {
    const root = s.name(kind, i);
    if (!(root in s.live)) return;
    const inDraft = model.graphOf(s.draft, [root]);
    const stays = (name: string) => !inDraft.has(name) && model.hasMoved(s.draft, s.live, name);
    const wanted = model.pick(s.live, model.graphOf(s.live, [root], stays));
    if (!(await s.goBack(root, wanted, (options) => app.publishing.revertToLive(s.ref(root), options))))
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
    const { id } = await app.snapshots.createSnapshotFromEvent('Mark');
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
      (await app.history.diff(s.ref(root), point, 'draft')).isEmpty ||
        !isDeepStrictEqual(model.pick(s.draft, model.graphOf(s.draft, [root])), wanted),
    ).toBe(true);
    if (!(await s.goBack(root, wanted, (options) => app.history.rollback(s.ref(root), point, options))))
      return;
    if (
      Object.keys(wanted).every((name) => model.targetsOf(wanted, name).every((target) => target in site))
    ) {
      expect(model.pick(s.draft, model.graphOf(s.draft, [root]))).toEqual(wanted);
      expect(await app.history.diff(s.ref(root), point, 'draft')).toMatchObject({ isEmpty: true });
    }
    return true;
  },
};

/** Two published pages whose galleries share an image. */
const OPENING = [
  ...[0, 1].flatMap((i) => [
    ['edit', 'Page', i, 'a'],
    ['edit', 'Gallery', i, 'a'],
    ['edit', 'Image', i, 'a'],
    ['move', i, i],
    ['attach', i, i],
    ['link', i, 0],
  ]),
  ['publish', 'Page', 0],
  ['publish', 'Page', 1],
  ['mark', true],
] as [string, ...unknown[]][];

it(
  'keeps the draft, live, statuses and every past point as the rules say',
  { timeout: 120_000 + RUNS * 2000 },
  async () => {
    await fc.assert(
      fc.asyncProperty(
        fc.array(stepsAndUndos, { minLength: 1, maxLength: 40, size: 'max' }),
        async (chosen) => {
          const story = new Story();
          for (const [kind, ...args] of OPENING) await ACTIONS[kind](story, ...args);
          for (const [kind, ...args] of chosen) {
            if (await ACTIONS[kind](story, ...args)) done[kind] = (done[kind] ?? 0) + 1;
            await story.check();
            const { point, site } =
              story.points[(runs + chosen.length + story.known.size) % story.points.length];
            expect(await story.read(point)).toEqual(site);
          }
          for (const { point, site } of story.points) expect(await story.read(point)).toEqual(site);
        },
      ),
      { seed: SEED, numRuns: RUNS },
    );
    // The stories must have reached the operations that they are there for.
    for (const kind of ['publish', 'unpublish', 'revert', 'rollback']) expect(done[kind]).toBeGreaterThan(4);
    for (const kind of [
      'publishFrom',
      'publishExcept',
      'publishBatch',
      'undo of draft',
      'undo of live',
      'conflict',
      'keptLaterWork',
      'schedule',
      'restoreRelease',
    ])
      expect(done[kind], kind).toBeGreaterThan(2);
  },
);
