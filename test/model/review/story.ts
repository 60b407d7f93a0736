import {
  type Author,
  type Point,
  ref,
  type ReviewOptions,
  Scheduler,
  SnapshotsError,
} from 'nestjs-snapshots';
import { resetContent } from 'nestjs-snapshots/testing';
import type { EntityManager } from 'typeorm';
import { expect } from 'vitest';
import { ManualScheduler } from '../../scheduling/support/manual-scheduler.js';
import { type Application, boot } from '../../support/application.js';
import type { Site } from '../site-model.js';
import { Outcomes } from '../stories.js';
import { Approvals, type Fact, factsOf, isPosition, newFacts, rowOf, Writers } from './approval-model.js';
import { ENTITIES, type Image, ROWS } from './entities.js';

const person = (id: string): Author => ({ type: 'User', id });

export const AUTHORS: Record<string, Author> = {
  ...Object.fromEntries(['seed', 'writer', 'editor', 'chief', 'deputy'].map((id) => [id, person(id)])),
  'agent of writer': { type: 'Agent', id: 'first agent', onBehalfOf: person('writer') },
  'agent of chief': { type: 'Agent', id: 'second agent', onBehalfOf: person('chief') },
};

/** The refusals that a random call may meet, whatever has been approved. */
const REFUSALS = /^(CONFLICT|NOT_FOUND|NOT_PUBLISHED|PRUNED|REFUSED|\w+_BLOCKED)$/;

/** A call's result, or its refusal. Any other error fails the story. */
export async function outcomeOf<Result>(call: Promise<Result>, ...codes: string[]) {
  return call.catch((error: SnapshotsError) => {
    if (error instanceof SnapshotsError && (REFUSALS.test(error.code) || codes.includes(error.code)))
      return error;
    throw error;
  });
}

export const codeOf = (outcome: unknown) => (outcome instanceof SnapshotsError ? outcome.code : 'done');

export type Door = (options: {
  override?: string;
  manager?: EntityManager;
}) => Promise<{ snapshot?: { id: string } | null } | void>;

/** An application with review, which the stories of one test share. */
export interface Newsroom {
  app: Application;
  review: ReviewOptions;
  scheduler: ManualScheduler;
  outcomes: Outcomes;
}

export async function openNewsroom(review: ReviewOptions): Promise<Newsroom> {
  const scheduler = new ManualScheduler();
  const providers = [{ provide: Scheduler, useValue: scheduler }];
  const options = { review, scheduling: true, providers };
  const app = await boot({ entities: Object.values(ENTITIES), options });
  return { app, review, scheduler, outcomes: new Outcomes() };
}

/** One random story, which begins with an empty site. */
export class Story {
  draft: Site = {};
  live: Site = {};
  readonly app: Application;
  readonly approvals: Approvals;
  readonly writers = new Writers();
  readonly everLive = new Set<Fact>();
  /** The open batch of each desk. */
  readonly batches: (string | undefined)[] = [];
  readonly schedules: { id: string; batch?: string; override?: string }[] = [];
  readonly marks: Point[] = [];
  readonly releases: string[] = [];
  /** The snapshots of the changes to live. */
  readonly publishes: string[] = [];
  private texts = 0;

  private constructor(readonly room: Newsroom) {
    this.app = room.app;
    this.approvals = new Approvals(room.review.approvals ?? 1);
  }

  static async begin(room: Newsroom): Promise<Story> {
    await resetContent(room.app.nest);
    return new Story(room);
  }

  ref = (name: string) => ref<Image>(ENTITIES[name.split(' ')[0]], Number(name.split(' ')[1]));
  note = (...outcomes: string[]) => this.room.outcomes.note(...outcomes);
  markOf = (age: number) => this.marks.at(-1 - (age % this.marks.length));
  as = <Result>(by: string, work: () => Promise<Result>) => this.app.authors.run(AUTHORS[by], work);

  newText(by: string): string {
    const text = `text ${++this.texts}`;
    this.writers.type(AUTHORS[by], text);
    return text;
  }

  async read(point: Point, manager = this.app.manager): Promise<Site> {
    const options = manager.queryRunner ? { manager } : {};
    const rows = await this.app.stages.run(point, () => manager.query(ROWS), options);
    return Object.fromEntries(rows.map(({ name, row }) => [name, row]));
  }

  /** Takes note of what somebody's call has made of the draft and live. Returns what is new on live. */
  async adopt(by: string): Promise<Fact[]> {
    const [draft, live] = [await this.read('draft'), await this.read('live')];
    const facts = newFacts(this.live, live);
    this.writers.noteDraft(AUTHORS[by], this.draft, draft);
    this.writers.noteLive(live);
    this.approvals.noteLive(this.live, live);
    for (const fact of factsOf(live)) this.everLive.add(fact);
    Object.assign(this, { draft, live });
    return facts;
  }

  /** A call that must leave live as it is. */
  async offLive<Result>(by: string, call: () => Promise<Result>, ...codes: string[]) {
    const { live } = this;
    const outcome = await outcomeOf(this.as(by, call), ...codes);
    await this.adopt(by);
    expect(this.live).toEqual(live);
    return outcome;
  }

  /** With `types`, an image needs no approval while no page has it. */
  underReview(facts: Fact[], after: Site): Fact[] {
    const has = (site: Site, image: string) =>
      Object.entries(site).some(
        ([name, row]) =>
          `Image ${name.split(' ')[2] ?? (`Page ${row.pageId}` in site && row.imageId)}` === image,
      );
    const isFree = (name: string) =>
      name.startsWith('Image') && ![this.draft, this.live, after].some((site) => has(site, name));
    return this.room.review.types ? facts.filter((fact) => !isFree(rowOf(fact))) : facts;
  }

  /** What live would be after a call with an override, or its refusal. */
  private async tryOut(door: Door): Promise<Site | SnapshotsError> {
    const runner = this.app.dataSource.createQueryRunner();
    const { manager } = runner;
    await runner.startTransaction();
    try {
      return await outcomeOf(door({ override: 'A trial', manager }).then(() => this.read('live', manager)));
    } finally {
      await runner.rollbackTransaction();
      await runner.release();
    }
  }

  /** Fails if live has got anything that lacks approval. */
  async expectApproved(kind: string, by: string, batch?: string): Promise<void> {
    const live = await this.read('live');
    const facts = this.underReview(newFacts(this.live, live), live);
    const mayRenumber = this.approvals.allowPositions(batch, this.live, live);
    const lacking = this.approvals
      .lacking(facts, 'unused')
      .filter((fact) => !(mayRenumber && isPosition(fact)));
    expect(lacking, `${kind} has published these`).toEqual([]);
    if (facts.length > 0) this.note('approved', `${kind}: approved`);
    if (facts.length < newFacts(this.live, live).length) this.note('not under review');
    await this.adopt(by);
  }

  /** Fails unless the log has the reason for each row that an override has changed. */
  async expectOverridden(kind: string, by: string, override: string): Promise<void> {
    const records = (await this.adopt(by)).map(rowOf).filter((name) => !name.startsWith('Link'));
    const { items } = await this.app.history.log({ context: { override }, action: 'PUBLISHED', limit: 100 });
    expect(items.map(({ subject }) => `${subject.type} ${subject.id}`)).toEqual(
      expect.arrayContaining(records),
    );
    if (records.length > 0) this.note('overridden', `${kind}: overridden`);
  }

  /** A call through a door. What is approved passes as an override would, and nothing else does. Returns its code. */
  async pass(kind: string, by: string, overrides: boolean, door: Door, batch?: string): Promise<string> {
    const { draft, live } = this;
    const override = overrides ? `Reason: ${this.newText(by)}` : undefined;
    const outcome = await outcomeOf(
      this.as(by, () => door({ override })),
      ...(overrides ? [] : ['NOT_APPROVED']),
    );

    if (!(outcome instanceof SnapshotsError)) {
      if (outcome && outcome.snapshot) this.publishes.push(outcome.snapshot.id);
      await (override ? this.expectOverridden(kind, by, override) : this.expectApproved(kind, by, batch));
      return 'done';
    }
    expect([await this.read('draft'), await this.read('live')]).toEqual([draft, live]);
    const wanted = outcome.code === 'NOT_APPROVED' ? await this.tryOut(door) : outcome;
    if (!(wanted instanceof SnapshotsError)) {
      expect(this.approvals.lacking(newFacts(live, wanted), 'fresh'), outcome.message).not.toEqual([]);
      this.note('refused', `${kind}: refused`);
    }
    return outcome.code;
  }
}
