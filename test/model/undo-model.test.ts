import { isDeepStrictEqual } from 'node:util';
import fc from 'fast-check';
import { Owns, type Plan, type Point, ref, SnapshotsError, Versioned } from 'nestjs-snapshots';
import {
  Column,
  Entity,
  JoinTable,
  ManyToMany,
  ManyToOne,
  OneToMany,
  PrimaryColumn,
  type Relation,
  TreeParent,
} from 'typeorm';
import { expect, it } from 'vitest';
import { doctor } from '../support/maintenance.js';
import { shareApplication } from '../support/scenes.js';
import * as model from './change-model.js';
import { pick, type Site } from './site-model.js';

const SEED = Number(process.env.MODEL_SEED ?? 20270102);
const RUNS = Number(process.env.MODEL_RUNS ?? 20);

@Entity()
@Versioned()
class Label {
  @PrimaryColumn('integer') id: number;
  @Column('text') title: string;
  @Column('text') text: string;
}

@Entity()
@Versioned()
class Folder {
  @PrimaryColumn('integer') id: number;
  @Column('text') title: string;
  @Column('text') text: string;
  @Column('text', { unique: true }) slug: string;
  @Column('integer', { nullable: true }) parentId: number | null;
  @TreeParent() parent: Relation<Folder> | null;
  @Owns() @OneToMany(() => Card, (card) => card.folder) cards: Relation<Card>[];
  @ManyToMany(() => Label) @JoinTable({ name: 'link' }) labels: Label[];
}

@Entity()
@Versioned()
class Card {
  @PrimaryColumn('integer') id: number;
  @Column('text') title: string;
  @Column('text') text: string;
  @Column('integer') folderId: number;
  @Column('integer', { nullable: true }) labelId: number | null;
  @ManyToOne(() => Folder, (folder) => folder.cards, { nullable: false, onDelete: 'CASCADE' })
  folder: Relation<Folder>;
  @ManyToOne(() => Label, { onDelete: 'SET NULL' }) label: Label | null;
}

const ENTITIES = { Folder, Card, Label };
const app = shareApplication({ entities: Object.values(ENTITIES) });
const seen: Record<string, number> = {};
const note = (outcome: string) => void (seen[outcome] = (seen[outcome] ?? 0) + 1);
let stories = 0;

const ROWS = `
  SELECT 'Folder ' || id AS name, to_jsonb(folder) - 'id' AS row FROM folder WHERE id / 10 = $1
  UNION ALL SELECT 'Card ' || id, to_jsonb(card) - 'id' FROM card WHERE id / 10 = $1
  UNION ALL SELECT 'Label ' || id, to_jsonb(label) - 'id' FROM label WHERE id / 10 = $1
  UNION ALL SELECT concat_ws(' ', 'Link', "folderId", "labelId"), to_jsonb(link) FROM link WHERE "folderId" / 10 = $1`;

/** Whether the tree, the unique values and the relations hold. Live may lack an optional target. */
function isSound(site: Site, stage: 'draft' | 'live'): boolean {
  const rows = Object.values(site);
  const has = (type: string, id: unknown) => !id || `${type} ${id}` in site;
  const reachesRoot = (row: Site[string], steps = rows.length) =>
    !row.parentId || (steps > 0 && reachesRoot(site[`Folder ${row.parentId}`], steps - 1));
  const slugs = rows.flatMap(({ slug }) => slug ?? []);
  return (
    new Set(slugs).size === slugs.length &&
    rows.every((row) => has('Folder', row.folderId) && has('Folder', row.parentId)) &&
    rows.every((row) => stage === 'live' || has('Label', row.labelId)) &&
    rows.every((row) => reachesRoot(row))
  );
}

interface Entry extends model.Step {
  snapshot: string;
  author?: string;
}

type Call<Result> = (options: object) => Promise<Result>;

/** One random story. Each has a range of ids to itself, so that all can share a database. */
class Story {
  readonly number = ++stories;
  readonly sites: Record<'draft' | 'live', Site> = { draft: {}, live: {} };
  readonly logs: Record<'draft' | 'live', Entry[]> = { draft: [], live: [] };
  readonly drafts: Site[] = [];
  readonly points: { point: Point; site: Site }[] = [];
  batch?: { id: string; choice: model.Choice };
  hasKeptFix = false;
  private values = 0;

  id = (n: number) => this.number * 10 + n;
  name = (type: string, n: number) => `${type} ${this.id(n)}`;
  ref = (name: string) => ref<Label>(ENTITIES[name.split(' ')[0]], Number(name.split(' ')[1]));
  idIfThere = (type: string, n: number) => (this.name(type, n) in this.sites.draft ? this.id(n) : null);
  slug = (n: number) => `slug ${this.id(n)}`;
  newValue = () => `value ${++this.values}`;

  async read(point: Point): Promise<Site> {
    const rows = await app.stages.run(point, () => app.sql(ROWS, [this.number]));
    return Object.fromEntries(rows.map(({ name, row }) => [name, row]));
  }

  /** What a publish of a record takes from a site. */
  graphOf(site: Site, root: string): Site {
    const names = Object.keys(site).filter((name) => `Folder ${site[name].folderId}` === root);
    return pick(site, [root, ...names]);
  }

  /** Takes note of what an action has made of the draft and live. */
  async adopt(snapshot?: { id: string } | null, author?: string) {
    for (const stage of ['draft', 'live'] as const) {
      const [before, after] = [this.sites[stage], await this.read(stage)];
      expect(isSound(after, stage), `${stage} is broken: ${JSON.stringify(after)}`).toBe(true);
      this.sites[stage] = after;
      const isOwnStage = (stage === 'draft') === (author !== undefined);
      if (snapshot && isOwnStage && !isDeepStrictEqual(before, after))
        this.logs[stage].push({ before, after, snapshot: snapshot.id, author });
      if (snapshot) this.points.push({ point: { snapshot: snapshot.id, stage }, site: after });
    }
    this.drafts.push(this.sites.draft);
  }

  async expectUnchanged() {
    expect({ draft: await this.read('draft'), live: await this.read('live') }).toEqual(this.sites);
  }

  /** Writes a row of the draft, or deletes it, with a snapshot. It does nothing that the database would refuse. */
  async write(by: string, name: string, row?: Site[string]) {
    const { draft } = this.sites;
    const isParent = Object.values(draft).some(({ parentId }) => `Folder ${parentId}` === name);
    if (
      isDeepStrictEqual(draft[name], row) ||
      (row ? !isSound({ ...draft, [name]: row }, 'draft') : isParent)
    )
      return;

    const [type, id] = name.split(' ');
    const [table, key] =
      type === 'Link' ? ['link', row ?? draft[name]] : [ENTITIES[type], { id: Number(id) }];
    const author = `${by} ${this.number}`;
    const snapshot = await app.authors.run({ type: 'User', id: author }, () =>
      app.manager.transaction(async (manager) => {
        if (!row) await manager.delete(table, key);
        else
          await (name in draft ? manager.update(table, key, row) : manager.insert(table, { ...key, ...row }));
        return app.snapshots.createSnapshot(this.ref(name.replace('Link', 'Folder')), { manager });
      }),
    );
    await this.adopt(snapshot, author);
  }

  set(by: string, name: string, values: Site[string]) {
    return name in this.sites.draft && this.write(by, name, { ...this.sites.draft[name], ...values });
  }

  /** Runs a call after its dry run, which must agree with it. A dry run and a refusal change nothing. */
  async attempt<Result extends Plan>(call: Call<Result>): Promise<Result | SnapshotsError> {
    const outcomeOf = (options: object) =>
      call(options).catch((error) => (error instanceof SnapshotsError ? error : Promise.reject(error)));
    const planned = await outcomeOf({ dryRun: true });
    await this.expectUnchanged();
    const result = await outcomeOf({});
    if (result instanceof SnapshotsError) {
      expect(planned).toMatchObject({ code: result.code });
      await this.expectUnchanged();
    } else {
      expect(planned).toMatchObject({ changeCount: result.changeCount, conflicts: result.conflicts });
    }
    return result;
  }

  /** A change to live that gives exactly `wanted`, or is refused if that is unsound. Returns its result. */
  async expectOnLive<Result extends Plan & { snapshot? }>(wanted: Site, call: Call<Result>, draft?: Site) {
    const wantedDraft = draft ?? this.sites.draft;
    const result = await this.attempt(call);
    const isPossible = isSound(wanted, 'live') && isSound(wantedDraft, 'draft');
    if (result instanceof SnapshotsError) {
      expect(isPossible, result.message).toBe(false);
      expect(result.code).toMatch(/^(PUBLISH_BLOCKED|UNIQUE_CONFLICT)$/);
      return note('fields refused');
    }
    await this.adopt(result.snapshot);
    expect(this.sites).toEqual({ draft: wantedDraft, live: wanted });
    return result;
  }

  /** Undoes entries of the draft or of live, and compares all that happens with the model. */
  async undo(stage: 'draft' | 'live', entries: Entry[], call: Call<Plan & { snapshot? }>, skips: boolean) {
    const before = { ...this.sites };
    const { site: wanted, conflicts } = model.undo(entries, before[stage]);
    const isClean = Object.keys(conflicts).length === 0;
    const isPossible = isSound(wanted, stage);
    const author = stage === 'draft' ? `undoer ${this.number}` : undefined;
    const attempt = (given: object) =>
      app.authors.run(author ? { type: 'User', id: author } : null, () =>
        this.attempt((options) => call({ ...options, ...given })),
      );

    let result = await attempt({});
    expect(result instanceof SnapshotsError, `${result['message']} ${JSON.stringify(conflicts)}`).toBe(
      !isClean || !isPossible,
    );
    if (result instanceof SnapshotsError) {
      expect(result.code).toMatch(isClean ? /^(CONFLICT|UNIQUE_CONFLICT|\w+_BLOCKED)$/ : /^CONFLICT$/);
      note(`${stage}: ${isClean ? 'obstacle' : 'conflict'}`);
      if (!skips) return;
      result = await attempt({ skipConflicts: true });
    }
    if (result instanceof SnapshotsError) {
      // Live's own rules are checked on the whole result, and never skipped.
      expect([stage, isPossible], result.message).toEqual(['live', false]);
      return;
    }

    await this.adopt(result.snapshot, author);
    const after = this.sites[stage];
    expect(this.sites).toEqual({ ...before, [stage]: after });
    expect(result.changeCount).toBe(model.rowsBetween(before[stage], after).length);
    const told = result.conflicts.map(({ subject, properties }) => [
      `${subject.type} ${subject.id}`,
      properties,
    ]);
    expect(told.length > 0).toBe(!isClean || !isPossible);

    if (isPossible && Object.values(conflicts).every((fields) => fields.length > 0)) {
      expect(after).toEqual(wanted);
      expect(Object.fromEntries(told.map(([name, fields]) => [name, [...fields].sort()]))).toEqual(conflicts);
    }
    // What a conflict holds back stays as it was, and nothing gets a third value.
    for (const name of model.rowsBetween(before[stage], after)) {
      expect(name in after, name).toBe(name in wanted);
      for (const field of model.fieldsBetween(before[stage][name], after[name]))
        expect(after[name]?.[field], `${name} ${field}`).toBe(wanted[name]?.[field]);
    }
    if (result.changeCount === 0) return;
    const keepsOthers = !isDeepStrictEqual(after, entries[0].before);
    note(`${stage}: ${told.length > 0 ? 'skipped' : keepsOthers ? 'kept later work' : 'all back'}`);
    return before[stage];
  }

  /** Undoes one entry, and then maybe that undo. */
  async undoEntry(stage: 'draft' | 'live', age: number, skips: boolean, redoes: boolean) {
    const log = this.logs[stage];
    const undo = (entry: Entry) => {
      const { snapshot } = entry;
      const call = (options) =>
        stage === 'draft' ? app.history.undo({ snapshot }, options) : app.publishing.undo(snapshot, options);
      return this.undo(stage, [entry], call, skips);
    };
    const before = log.length > 0 && (await undo(log.at(-1 - (age % log.length))));
    if (!before || !redoes) return;
    await undo(log.at(-1));
    expect(this.sites[stage]).toEqual(before);
    note(`${stage}: undo undone`);
  }

  /** No point and no revision shows a state of the draft that it never had. */
  async checkPast() {
    for (const { point, site } of this.points)
      expect(await this.read(point), JSON.stringify(point)).toEqual(site);
    for (const name of new Set(this.drafts.flatMap(Object.keys))) {
      if (name.startsWith('Link')) continue;
      const states = this.drafts.flatMap((draft) => draft[name] ?? []);
      for (const { data } of (await app.history.revisions(this.ref(name))).items) {
        const state = Object.fromEntries(Object.keys(states[0]).map((field) => [field, data[field]]));
        expect(states).toContainEqual(state);
      }
    }
  }
}

const ACTIONS = {
  create(s: Story, by, type, n, other) {
    const own = {
      Folder: { slug: s.slug(n), parentId: s.idIfThere('Folder', other) },
      Card: { folderId: s.idIfThere('Folder', other) ?? s.id(0), labelId: s.idIfThere('Label', n) },
    };
    const name = s.name(type, n);
    return name in s.sites.draft || s.write(by, name, { title: 'a', text: 'a', ...own[type] });
  },
  edit: (s: Story, by, type, n, field, value) => s.set(by, s.name(type, n), { [field]: value }),
  editBoth: (s: Story, by, type, n) =>
    s.set(by, s.name(type, n), { title: s.newValue(), text: s.newValue() }),
  rename: (s: Story, by, n, slug) => s.set(by, s.name('Folder', n), { slug: s.slug(slug) }),
  nest: (s: Story, by, n, other) =>
    s.set(by, s.name('Folder', n), { parentId: s.idIfThere('Folder', other) }),
  move: (s: Story, by, n, folder) => s.set(by, s.name('Card', n), { folderId: s.id(folder) }),
  label: (s: Story, by, n, label) => s.set(by, s.name('Card', n), { labelId: s.idIfThere('Label', label) }),
  link(s: Story, by, folder, label) {
    const name = `Link ${s.id(folder)} ${s.id(label)}`;
    const row = { folderId: s.id(folder), labelId: s.id(label) };
    return s.write(by, name, name in s.sites.draft ? undefined : row);
  },
  remove: (s: Story, by, type, n) => s.write(by, s.name(type, n)),

  undo: (s: Story, age, skips, redoes) => s.undoEntry('draft', age, skips, redoes),
  undoOnLive: (s: Story, age, skips, redoes) => s.undoEntry('live', age, skips, redoes),
  async undoAuthor(s: Story, by, skips) {
    const author = `${by} ${s.number}`;
    const entries = s.logs.draft.filter((entry) => entry.author === author);
    const call = (options) => app.history.undo({ author }, options);
    if ((await s.undo('draft', entries, call, skips)) && entries.length > 1) note('author undone');
  },

  /** The other model has the rules of graphs. Here it counts that no hotfix is lost without a word. */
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
      s.attempt((options) => app.publishing.publish(s.ref(root), { ...options, force }));

    let result = await publish(false);
    if (losesFix) expect(result).toMatchObject({ code: 'CONFLICT' });
    if (result instanceof SnapshotsError && result.code === 'CONFLICT') {
      expect(s.hasKeptFix, result.message).toBe(true);
      note('fix in the way');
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
      app.publishing.publish(s.ref(name), { ...options, properties: [field], force: true });
    if ((await s.expectOnLive(wanted, call)) && pending.length > 1) note('one field of several');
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

    const call = (options) => app.publishing.hotfix(s.ref(name), values, options);
    const result = await s.expectOnLive(fix(live), call, isPending ? draft : fix(draft));
    if (!result) return;
    expect(result.keptInDraft).toEqual(isKept ? [fixed] : []);
    s.hasKeptFix ||= isKept;
    note(isKept ? 'fix of live alone' : 'fix of both');
  },
  async writeLive(s: Story, type, n, field) {
    const name = s.name(type, n);
    const { draft, live } = s.sites;
    if (!(name in draft)) return;
    const values = { [field]: s.newValue() };
    const written = (site: Site) => (name in site ? { ...site, [name]: { ...site[name], ...values } } : site);
    await app.stages.writeLive(() => app.manager.update(ENTITIES[type], s.id(n), values));
    await s.adopt();
    expect(s.sites).toEqual({ draft: written(draft), live: written(live) });
    if (name in live && !isDeepStrictEqual(s.sites.draft[name], s.sites.live[name]))
      note('written under a draft');
  },
  async choose(s: Story, type, n) {
    const root = s.name(type, n);
    if (!(root in s.sites.draft)) return;
    const { id } = await app.batches.create({ name: 'Story' });
    await app.batches.add(id, s.ref(root));
    s.batch = {
      id,
      choice: { rows: s.graphOf(s.sites.draft, root), live: s.sites.live, drafts: [...s.drafts] },
    };
  },
  async publishBatch(s: Story) {
    if (!s.batch) return;
    const [{ id, choice }, { draft, live }] = [s.batch, s.sites];
    s.batch = undefined;
    const result = await s.attempt((options) => app.batches.publish(id, options));
    if (model.overtaken(choice, live).length > 0) expect(result).toMatchObject({ code: 'CONFLICT' });
    if (result instanceof SnapshotsError) {
      // With each chosen row still there and as it was on live, only a hotfix can be in the way.
      const names = Object.keys(choice.rows);
      const isUntouched =
        isDeepStrictEqual(choice.live, live) &&
        s.drafts.slice(choice.drafts.length).every((site) => names.every((name) => name in site));
      if (isUntouched && !s.hasKeptFix) expect(result.code, result.message).not.toBe('CONFLICT');
      return note('batch refused');
    }
    const { snapshot } = await app.batches.get(id);
    await s.adopt(snapshot === null ? null : { id: snapshot });
    expect(s.sites.draft).toEqual(draft);
    expect([model.unchosen([choice], live, s.sites.live), model.missing(choice, s.sites.live)]).toEqual([
      [],
      [],
    ]);
    const isMixed = (name: string) =>
      ![live, choice.rows].some((site) => isDeepStrictEqual(site[name], s.sites.live[name]));
    if (Object.keys(pick(s.sites.live, Object.keys(choice.rows))).some(isMixed)) note('batch merged');
  },
};

type Move = [kind: keyof typeof ACTIONS, ...args: unknown[]];

const by = fc.constantFrom('ann', 'bob', 'cy');
const type = fc.constantFrom('Folder', 'Folder', 'Card', 'Card', 'Label');
const n = fc.constantFrom(0, 0, 1, 1, 2);
const nOrNone = fc.constantFrom(0, 1, 2, 3);
const field = fc.constantFrom('title', 'text');
const age = fc.constantFrom(0, 1, 1, 2, 2, 3, 4, 6, 9);
const step = (weight: number, kind: Move[0], ...args: fc.Arbitrary<unknown>[]) => ({
  weight,
  arbitrary: fc.tuple(...args).map((values): Move[] => [[kind, ...values]]),
});
/** Chance alone seldom brings two changes to one record, so some steps are several moves. They follow an edit of it. */
const afterEdit = (moves: (record: [string, number], field: string, flag: boolean) => Move[]) => ({
  weight: 2,
  arbitrary: fc
    .tuple(by, type, n, field, fc.boolean())
    .map(([by, type, n, field, flag]): Move[] => [
      ['editBoth', by, type, n],
      ...moves([type, n], field, flag),
    ]),
});

const steps = fc.oneof(
  step(3, 'create', by, type, fc.constantFrom(0, 1, 2, 2), nOrNone),
  step(4, 'edit', by, type, n, field, fc.constantFrom('a', 'b', 'c')),
  step(2, 'editBoth', by, type, n),
  step(4, 'rename', by, n, nOrNone),
  step(3, 'nest', by, n, nOrNone),
  step(2, 'move', by, n, n),
  step(1, 'label', by, n, nOrNone),
  step(2, 'link', by, n, n),
  step(2, 'remove', by, type, n),
  step(7, 'undo', age, fc.boolean(), fc.boolean()),
  step(3, 'undoAuthor', by, fc.boolean()),
  step(7, 'undoOnLive', age, fc.boolean(), fc.boolean()),
  step(6, 'publish', type, n),
  step(4, 'publishField', type, n, fc.nat(3)),
  step(3, 'hotfix', type, n, field, fc.option(nOrNone, { freq: 2 })),
  step(1, 'writeLive', type, n, field),
  step(1, 'choose', type, n),
  step(2, 'publishBatch'),
  afterEdit((record, field, flag) => [
    ['edit', 'bob', ...record, field, 'c'],
    ['undo', 1, true, flag],
  ]),
  afterEdit((record, field, flag) => [
    ['publish', ...record],
    ['hotfix', ...record, field, null],
    ['undoOnLive', 1, true, flag],
  ]),
  afterEdit((record, _, flag) => [['publishField', ...record, Number(flag)]]),
  afterEdit((record, field) => [['writeLive', ...record, field]]),
  afterEdit((record, field) => [
    ['hotfix', ...record, field, null],
    ['publish', ...record],
  ]),
  afterEdit((record, field, flag) => [
    ['publish', ...record],
    ['edit', 'cy', ...record, 'title', 'chosen'],
    ['choose', ...record],
    flag ? ['hotfix', ...record, field, null] : ['writeLive', ...record, field],
    ['publishBatch'],
  ]),
);

/** Two published folders, one inside the other, each with a card and a label. */
const OPENING = [0, 1].flatMap((i) => [
  ['create', 'seed', 'Label', i],
  ['create', 'seed', 'Folder', i, 0],
  ['create', 'seed', 'Card', i, i],
  ['link', 'seed', i, 0],
  ['publish', 'Label', i],
  ['publish', 'Folder', i],
]) as Move[];

const OUTCOMES = [
  ...['draft', 'live'].flatMap((stage) =>
    ['all back', 'kept later work', 'conflict', 'obstacle', 'skipped', 'undo undone'].map(
      (end) => `${stage}: ${end}`,
    ),
  ),
  ...['author undone', 'one field of several', 'fields refused', 'written under a draft'],
  ...['fix of both', 'fix of live alone', 'fix in the way', 'batch merged', 'batch refused'],
];

it(
  'undoes, fixes and merges field by field, and shows no draft that never was',
  { timeout: 120_000 + RUNS * 5000 },
  async () => {
    await fc.assert(
      fc.asyncProperty(fc.array(steps, { minLength: 1, maxLength: 40, size: 'max' }), async (chosen) => {
        const story = new Story();
        for (const [kind, ...args] of [...OPENING, ...chosen.flat()])
          await ACTIONS[kind as string](story, ...args);
        await story.checkPast();
      }),
      { seed: SEED, numRuns: RUNS },
    );
    expect(await doctor(app).check()).toEqual([]);
    expect(OUTCOMES.filter((outcome) => !seen[outcome])).toEqual([]);
  },
);
