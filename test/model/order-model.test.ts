import fc from 'fast-check';
import type { Point } from 'nestjs-snapshots';
import { expect, it } from 'vitest';
import { type PublishedStory, publishedStory, Scene, Story } from '../support/lists.js';
import { mark, shareApplication } from '../support/scenes.js';
import { type Move, Outcomes, playStories, step, TIMEOUT } from './stories.js';

const app = shareApplication({ entities: [Story, Scene] });
const outcomes = new Outcomes();
let releases = 0;

type Order = string[];

const among = (order: Order, others: Order) => order.filter((one) => others.includes(one));
const agree = (one: Order, other: Order) => String(among(one, other)) === String(among(other, one));

/** One list, and the calls that change it. The unique index of the scenes holds on live, so no two share a position. */
class List {
  private texts = 0;
  private batch?: { id: string; order: Order };
  private marked: { point: Point; order: Order };
  /** Each change to live, with the order before it. */
  private readonly log: { snapshot: string; order: Order }[] = [];

  constructor(private readonly list: PublishedStory) {}

  private orderAt = async (point: Point) => (await this.list.order(point)).split(' ').filter(Boolean);
  private recordOf = (name: string | null) => (name ? this.list.scene(name) : this.list.story);

  /** After a call, live is in the order that it had, or in the chosen one. */
  private async pass(kind: string, chosen: Order, refusals: string[], call: () => Promise<{ snapshot? }>) {
    const before = await this.orderAt('live');
    const result = await call().catch((error) =>
      refusals.includes(error.code) ? null : Promise.reject(error),
    );
    const after = await this.orderAt('live');
    expect(agree(after, before) || agree(after, chosen), `${before} and ${chosen} gave ${after}`).toBe(true);
    if (result?.snapshot) this.log.push({ snapshot: result.snapshot.id, order: before });
    if (!agree(after, before)) outcomes.note(kind);
  }

  arrange(order: Order, gap: number) {
    return this.list.arrange(order.map((one, place) => `${one}${(place + 1) * gap}`).join(' '));
  }

  edit(name: string) {
    return this.list.edit(name, `text ${++this.texts}`);
  }

  async mark() {
    this.marked = { point: await mark(app), order: await this.orderAt('draft') };
  }

  async alone(name: string) {
    const before = await this.list.texts();
    const publish = () => app.publishing.publish(this.list.scene(name));
    await this.pass('alone', await this.orderAt('draft'), ['NOT_FOUND'], publish);
    expect({ ...(await this.list.texts()), [name]: null }).toEqual({ ...before, [name]: null });
  }

  /** A record that is deleted or not live has no position to publish. */
  async position(name: string) {
    const before = await this.list.texts();
    const publish = () => app.publishing.publish(this.list.scene(name), { properties: ['position'] });
    const refusals = ['NOT_FOUND', 'NOT_PUBLISHED', 'PUBLISH_BLOCKED'];
    await this.pass('position', await this.orderAt('draft'), refusals, publish);
    expect(await this.list.texts()).toEqual(before);
  }

  async except(name: string) {
    const before = await this.list.texts();
    const publish = () => app.publishing.publish(this.list.story, { except: [this.list.scene(name)] });
    await this.pass('except', await this.orderAt('draft'), ['NOT_FOUND'], publish);
    expect((await this.list.texts())[name]).toBe(before[name]);
  }

  async from(name: string | null, force: boolean) {
    const publish = () => app.publishing.publish(this.recordOf(name), { from: this.marked.point, force });
    await this.pass('from', this.marked.order, ['NOT_FOUND', 'CONFLICT'], publish);
  }

  async add(name: string | null) {
    const order = await this.orderAt('draft');
    if (name && !order.includes(name)) return;
    this.batch = { id: (await app.batches.create({ name: 'Order' })).id, order };
    await app.batches.add(this.batch.id, this.recordOf(name));
  }

  async publishBatch(force: boolean) {
    if (!this.batch) return;
    const { id, order } = this.batch;
    this.batch = undefined;
    await this.pass('batch', order, force ? [] : ['CONFLICT'], () => app.batches.publish(id, { force }));
  }

  async release(name: string) {
    const order = await this.orderAt('draft');
    if (!order.includes(name)) return;
    const patch = [{ record: this.list.scene(name), from: 'draft' as const }];
    const { number } = await app.releases.create({ number: `${++releases}.0.0`, with: patch });
    await this.pass('release', order, [], () => app.releases.restore(number, { to: 'live' }));
  }

  async unpublish(name: string) {
    const unpublish = () => app.publishing.unpublish(this.list.scene(name));
    await this.pass('unpublish', await this.orderAt('live'), ['NOT_FOUND'], unpublish);
  }

  /** Only the fixed record moves. The draft gets the position too, where it may be taken. */
  async hotfix(name: string, position: number) {
    const before = await this.orderAt('live');
    const refusals = ['NOT_FOUND', 'NOT_PUBLISHED', 'UNIQUE_CONFLICT'];
    const fix = () => app.publishing.hotfix(this.list.scene(name), { position });
    await this.pass(
      'hotfix',
      before.filter((one) => one !== name),
      refusals,
      fix,
    );
  }

  async undo(age: number) {
    const entry = this.log.at(-1 - age);
    if (!entry) return;
    const undo = () => app.publishing.undo(entry.snapshot, { skipConflicts: age > 0 });
    await this.pass(age > 0 ? 'older undo' : 'undo', entry.order, [], undo);
    if (age === 0) expect(await this.orderAt('live')).toEqual(entry.order);
  }
}

const NAMES = [...'UVWXYZ'];
const name = fc.constantFrom(...NAMES);
const nameOrAll = fc.option(name, { freq: 2 });

const arranging = step(9, 'arrange', fc.shuffledSubarray(NAMES, { minLength: 3 }), fc.constantFrom(1, 1, 10));

/** Chance alone seldom undoes a new order. */
const takenBack = fc
  .tuple(arranging.arbitrary, name, fc.nat(1))
  .map(([[arrange], name, age]): Move[] => [
    arrange,
    ['position', name],
    ...(age > 0 ? [['edit', name] as Move, ['alone', name] as Move] : []),
    ['undo', age],
  ]);

const steps = fc.oneof(
  arranging,
  { weight: 3, arbitrary: takenBack },
  { weight: 3, arbitrary: arranging.arbitrary.map(([arrange]): Move[] => [arrange, ['mark']]) },
  step(4, 'edit', name),
  step(4, 'alone', name),
  step(3, 'position', name),
  step(3, 'except', name),
  step(3, 'from', nameOrAll, fc.boolean()),
  step(3, 'add', nameOrAll),
  step(3, 'publishBatch', fc.boolean()),
  step(2, 'release', name),
  step(2, 'hotfix', name, fc.integer({ min: 1, max: 6 })),
  step(1, 'unpublish', name),
  step(4, 'undo', fc.constantFrom(0, 0, 1, 2)),
);

it(
  'keeps live in its order or gives it a chosen one, whatever part is published',
  { timeout: TIMEOUT },
  async () => {
    await playStories(steps, { seed: 38, runs: 12, length: 30 }, async (moves) => {
      const published = await publishedStory(app, 'U V W X');
      const list = new List(published);
      await list.mark();
      for (const [kind, ...args] of moves) await list[kind](...args);

      await app.publishing.publish(published.story, { force: true });
      expect([await published.state(), await published.positions()]).toEqual([
        'published',
        await published.positions('draft'),
      ]);
    });
    outcomes.expectReached([
      'alone',
      'position',
      'except',
      'from',
      'batch',
      'release',
      'hotfix',
      'undo',
      'older undo',
    ]);
  },
);
