import { type Plan, type Point, ref } from 'nestjs-snapshots';
import { expect } from 'vitest';
import type { ManualScheduler } from '../../scheduling/support/manual-scheduler.js';
import type { Application } from '../../support/application.js';
import { type Choice, missing, overtaken, rowsBetween, unchosen } from '../change-model.js';
import * as model from '../site-model.js';
import type { Outcomes } from '../stories.js';
import { ENTITIES, Gallery } from './entities.js';

const QUESTIONS = ['content.publishing', 'content.unpublishing'];
let runs = 0;

/** One random story. Each has a range of ids to itself, so that all can share a database. */
export class Story {
  draft: model.Site = {};
  live: model.Site = {};
  readonly known = new Set<string>();
  readonly points: { point: Point; site: model.Site }[] = [];
  /** The open batch, and for each member what was chosen, or null for an unpublish. */
  batch?: { id: string; members: Map<string, Choice | null> };
  readonly drafts: model.Site[] = [];
  private passes = runs;
  readonly number = ++runs;
  readonly base = this.number * 10;

  constructor(
    readonly app: Application,
    readonly scheduler: ManualScheduler,
    readonly outcomes: Outcomes,
  ) {}

  name = (type: string, n: number) => `${type} ${this.base + n}`;
  idIfThere = (type: string, n: number) => (this.name(type, n) in this.draft ? this.base + n : null);
  ref = (name: string) => ref(ENTITIES[name.split(' ')[0]], Number(name.split(' ')[1]));

  async read(point: Point): Promise<model.Site> {
    const site: model.Site = {};
    const own = (entity) =>
      this.app.manager
        .createQueryBuilder(entity, 'r')
        .where(`r.id BETWEEN ${this.base} AND ${this.base + 9}`);
    await this.app.stages.run(point, async () => {
      for (const [type, entity] of Object.entries(ENTITIES)) {
        for (const { id, ...row } of await own(entity).getMany()) site[`${type} ${id}`] = row;
      }
      const links = `SELECT * FROM ${this.app.stages.tableName('link')} l WHERE l."galleryId" BETWEEN $1 AND $1 + 9`;
      for (const link of await this.app.sql(links, [this.base]))
        site[`Link ${link.galleryId} ${link.imageId}`] = {};
    });
    return site;
  }

  async listening<Result>(listener: (event) => unknown, work: () => Promise<Result>): Promise<Result> {
    for (const name of QUESTIONS) this.app.events.on(name, listener);
    return work().finally(() => QUESTIONS.forEach((name) => this.app.events.off(name, listener)));
  }

  async save(type: string, n: number, values: model.Site[string]) {
    const name = this.name(type, n);
    const empty = type === 'Block' ? { pageId: null, galleryId: null, embedId: null } : {};
    const row = { title: 'a', ...empty, ...this.draft[name], ...values };
    await this.app.manager.upsert(ENTITIES[type], { id: this.base + n, ...row }, ['id']);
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
    const images = this.app.manager.createQueryBuilder().relation(Gallery, 'images').of(galleryId);
    await (name in this.draft ? images.remove(imageId) : images.add(imageId));
    this.draft = name in this.draft ? model.without(this.draft, [name]) : { ...this.draft, [name]: {} };
  }

  /**
   * What holds for every door: a dry run and a refusing listener leave live as it was, and the changes of the dry run,
   * the listeners and the result are those that happen. Every other call has no listener, which is a shorter path.
   */
  async pass<Result extends Plan>(door: (options) => Promise<Result>): Promise<Result> {
    const planned = await door({ dryRun: true });
    if (planned.changeCount > 0) {
      const refused = this.listening(
        ({ refuse }) => refuse('No.'),
        () => door({}),
      );
      await expect(refused).rejects.toMatchObject({ code: 'REFUSED' });
    }
    expect(await this.read('live')).toEqual(this.live);

    const shown = [];
    const result = await (++this.passes % 2
      ? door({})
      : this.listening(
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
      this.outcomes.note('conflict');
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
      // The deletion of a record that was not live is no change, so one that was published since stays.
      const isNoChange = choice !== null && !(root in choice.rows) && !(root in choice.live);
      if (isNoChange && chosen.size === 1) expect(root in previewed).toBe(root in this.live);
      if (!isNoChange) expect(root in previewed).toBe(choice !== null && root in choice.rows);
      if (choice) expect(missing(choice, previewed)).toEqual([]);
      if (
        choice &&
        !refusal &&
        rowsBetween(choice.rows, model.pick(previewed, Object.keys(choice.rows))).length > 0
      )
        this.outcomes.note('keptLaterWork');
    }
    this.live = previewed;
    return refusal !== null;
  }
}
