import { isDeepStrictEqual } from 'node:util';
import { type Plan, type Point, ref, SnapshotsError } from 'nestjs-snapshots';
import { expect } from 'vitest';
import type { Application } from '../../support/application.js';
import type * as model from '../change-model.js';
import { pick, type Site } from '../site-model.js';
import type { Outcomes } from '../stories.js';
import { ENTITIES, isSound, type Label, ROWS } from './entities.js';

let stories = 0;

export interface Entry extends model.Step {
  snapshot: string;
  author?: string;
}

export type Call<Result> = (options: object) => Promise<Result>;

/** One random story. Each has a range of ids to itself, so that all can share a database. */
export class Story {
  readonly number = ++stories;
  readonly sites: Record<'draft' | 'live', Site> = { draft: {}, live: {} };
  readonly logs: Record<'draft' | 'live', Entry[]> = { draft: [], live: [] };
  readonly drafts: Site[] = [];
  readonly points: { point: Point; site: Site }[] = [];
  batch?: { id: string; choice: model.Choice };
  hasKeptFix = false;
  private values = 0;

  constructor(
    readonly app: Application,
    readonly outcomes: Outcomes,
  ) {}

  id = (n: number) => this.number * 10 + n;
  name = (type: string, n: number) => `${type} ${this.id(n)}`;
  ref = (name: string) => ref<Label>(ENTITIES[name.split(' ')[0]], Number(name.split(' ')[1]));
  idIfThere = (type: string, n: number) => (this.name(type, n) in this.sites.draft ? this.id(n) : null);
  slug = (n: number) => `slug ${this.id(n)}`;
  newValue = () => `value ${++this.values}`;

  async read(point: Point): Promise<Site> {
    const rows = await this.app.stages.run(point, () => this.app.sql(ROWS, [this.number]));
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
    const snapshot = await this.app.authors.run({ type: 'User', id: author }, () =>
      this.app.manager.transaction(async (manager) => {
        if (!row) await manager.delete(table, key);
        else
          await (name in draft ? manager.update(table, key, row) : manager.insert(table, { ...key, ...row }));
        return this.app.snapshots.createSnapshot(this.ref(name.replace('Link', 'Folder')), { manager });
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
      return this.outcomes.note('fields refused');
    }
    await this.adopt(result.snapshot);
    expect(this.sites).toEqual({ draft: wantedDraft, live: wanted });
    return result;
  }

  /** No point and no revision shows a state of the draft that it never had. */
  async checkPast() {
    for (const { point, site } of this.points)
      expect(await this.read(point), JSON.stringify(point)).toEqual(site);
    for (const name of new Set(this.drafts.flatMap(Object.keys))) {
      if (name.startsWith('Link')) continue;
      const states = this.drafts.flatMap((draft) => draft[name] ?? []);
      for (const { data } of (await this.app.history.revisions(this.ref(name))).items) {
        const state = Object.fromEntries(Object.keys(states[0]).map((field) => [field, data[field]]));
        expect(states).toContainEqual(state);
      }
    }
  }
}
