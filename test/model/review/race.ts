import { expect } from 'vitest';
import { schedules } from '../../support/maintenance.js';
import { type Fact, factsOf, isPosition, newFacts } from './approval-model.js';
import { ENTITIES } from './entities.js';
import { partOf } from './reviewing.js';
import { AUTHORS, type Story } from './story.js';

/** When a call began and ended, on a clock that counts both. */
interface Span {
  start: number;
  end: number;
}

const AT_ANY_TIME: Span = { start: 0, end: Infinity };

/**
 * Calls that run at the same time. Their order is not known, so each notes what it allowed and when it ran, and all
 * states of live are judged at the end.
 */
export class Race {
  private clock = 0;
  private batch: string;
  private readonly approvals: (Span & { batch: string; facts: Fact[] })[] = [];
  private readonly rejections: (Span & { batch: string })[] = [];
  private readonly trustedTexts: string[] = [];
  /** By the id of their snapshots. */
  private readonly publishes = new Map<string, Span & { mayRenumber: boolean }>();

  constructor(private readonly s: Story) {}

  private async timed<Result>(call: () => Promise<Result>): Promise<[Result, Span]> {
    const start = ++this.clock;
    return [await call(), { start, end: ++this.clock }];
  }

  /** An undo and a batch may give records new numbers, to make way for later work. */
  private async publishing(call: () => Promise<{ snapshot: { id: string } | null }>, mayRenumber = false) {
    const [{ snapshot }, span] = await this.timed(call);
    if (snapshot) this.publishes.set(snapshot.id, { ...span, mayRenumber });
  }

  private trustedText(): string {
    this.trustedTexts.push(this.s.newText('editor'));
    return this.trustedTexts.at(-1);
  }

  private update(name: string, values: object) {
    const [type, id] = name.split(' ');
    return this.s.app.manager.update(ENTITIES[type], Number(id), values);
  }

  async open() {
    this.batch = (await this.s.app.batches.create({ name: 'Race' })).id;
  }

  edit(by: string, name: string) {
    return this.s.as(by, () => this.update(name, { title: this.s.newText(by) }));
  }

  rotate() {
    return this.s.as('writer', () => this.s.app.sql('UPDATE block SET position = (position + 1) % 3'));
  }

  link(pageId: number, imageId: number) {
    const insert = 'INSERT INTO link VALUES ($1, $2) ON CONFLICT DO NOTHING';
    return this.s.as('writer', () => this.s.app.sql(insert, [pageId, imageId]));
  }

  add(name: string) {
    return this.s.app.batches.add(this.batch, this.s.ref(name));
  }

  async approve(by: string) {
    const { s, batch } = this;
    const { etag } = await s.app.batches.get(batch);
    const [before, preview, after] = [await s.read('live'), await s.read({ batch }), await s.read('live')];
    const facts = newFacts(before, preview).filter((fact) => !factsOf(after).includes(fact));
    const [, span] = await this.timed(() => s.as(by, () => s.app.batches.approve(batch, { ifMatch: etag })));
    expect(facts.filter((fact) => s.writers.hasSurelyWritten(AUTHORS[by], fact))).toEqual([]);
    this.approvals.push({ ...span, batch, facts });
  }

  async reject() {
    const { s, batch } = this;
    const [, span] = await this.timed(() => s.as('deputy', () => s.app.batches.reject(batch)));
    this.rejections.push({ ...span, batch });
  }

  publish(name: string, part: string) {
    const { s } = this;
    return this.publishing(() => s.app.publishing.publish(s.ref(name), { ...partOf(s, part), force: true }));
  }

  async publishBatch() {
    await this.publishing(() => this.s.app.batches.publish(this.batch, { force: true }), true);
    await this.open();
  }

  async schedule(name: string) {
    const { s } = this;
    const { id } = await schedules(s.app).publish(s.ref(name), { at: new Date() });
    await s.room.scheduler.deliver(id);
  }

  hotfix(name: string) {
    const values = { text: this.trustedText() };
    return this.publishing(() =>
      this.s.app.publishing.hotfix(this.s.ref(name), values, { override: 'Typo' }),
    );
  }

  writeLive(name: string) {
    return this.s.app.stages.writeLive(() => this.update(name, { text: this.trustedText() }));
  }

  unpublish(name: string) {
    return this.publishing(() => this.s.app.publishing.unpublish(this.s.ref(name)));
  }

  async undo() {
    const last = [...this.publishes.keys()].at(-1);
    if (last) await this.publishing(() => this.s.app.publishing.undo(last, { skipConflicts: true }), true);
  }

  /** Whether an approval of a fact may have stood while a call ran. */
  private wasApproved(fact: Fact, call: Span): boolean {
    const hasEnded = (approval: Span & { batch: string }) =>
      this.rejections.some(
        ({ batch, start, end }) => batch === approval.batch && start > approval.end && end < call.start,
      );
    return this.approvals.some((one) => one.facts.includes(fact) && one.start < call.end && !hasEnded(one));
  }

  /** Goes through the states that live has had, in their order. */
  async judge(): Promise<void> {
    const { s } = this;
    const { items } = await s.app.history.log({ action: ['PUBLISHED', 'UNPUBLISHED'], limit: 1000 });
    const snapshots = new Set(items.reverse().flatMap(({ snapshot }) => snapshot?.id ?? []));

    for (const snapshot of [...snapshots, undefined]) {
      const call = this.publishes.get(snapshot);
      const facts = factsOf(await s.read(snapshot ? { snapshot, stage: 'live' } : 'live'));
      const needingApproval = facts
        .filter((fact) => !s.everLive.has(fact) && !this.trustedTexts.includes(fact.split(' = ')[1]))
        .filter((fact) => !(call?.mayRenumber && isPosition(fact)));
      expect(needingApproval.filter((fact) => !this.wasApproved(fact, call ?? AT_ANY_TIME))).toEqual([]);
      if (needingApproval.length > 0) s.note('approved and published');
      for (const fact of facts) s.everLive.add(fact);
    }
  }
}
