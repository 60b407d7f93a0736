import { randomBytes } from 'node:crypto';
import { BatchService, EraseService, ref, Scheduler, Versioned } from 'nestjs-snapshots';
import { Column, Entity, PrimaryGeneratedColumn } from 'typeorm';
import { describe, expect, it } from 'vitest';
import { ManualScheduler } from '../scheduling/support/manual-scheduler.js';
import { boot } from '../support/application.js';
import { now, prune, schedules } from '../support/maintenance.js';
import { expectRefusal } from '../support/observations.js';
import { begin, draftPage, EDITOR_A, EDITOR_B, publishedPage, shareApplication } from '../support/scenes.js';
import { Block, Page, SITE } from '../support/site.js';
import { addPages, rowsRead } from '../support/work.js';

/** As an encryption with a random IV does, it stores another text each time. */
const salted = {
  to: (value) => value && `${randomBytes(8).toString('hex')} ${JSON.stringify(value)}`,
  from: (stored) => stored && JSON.parse(stored.slice(17)),
};

@Entity()
@Versioned({ stageDeletes: false, exclude: ['password'] })
class Contact {
  @PrimaryGeneratedColumn() id: number;
  @Column('text') name: string;
  @Column('text', { nullable: true }) password: string;
  @Column('text', { nullable: true, select: false }) token: string;
  @Column('text', { nullable: true, transformer: salted }) note: unknown;
}

const app = shareApplication({ entities: [...SITE, Contact] });
const LIVE = ['PUBLISHED', 'UNPUBLISHED'] as const;

async function readLog(options, on = app) {
  const all = [];
  for (let cursor = null; ;) {
    const page = await on.history.log({ ...options, cursor });
    all.push(...page.items);
    if (!(cursor = page.next)) return all;
  }
}

const lines = async (options, on = app) =>
  (await readLog(options, on)).map(
    ({ action, subject, properties }) => `${action} ${subject.title} ${properties}`,
  );

const newContact = (values = {}, on = app) =>
  on.manager.save(on.manager.create(Contact, { name: 'Ann', ...values }));

describe('the log of what went on and off live', () => {
  it('says who took a page off live, and why', async () => {
    const { page } = await publishedPage(app);
    const [author, context] = [{ type: 'User', id: 'lawyer' }, { reason: 'Complaint' }];
    const unpublish = () => app.publishing.unpublish(page, { message: 'Withdrawn' });
    const { snapshot } = await app.authors.run(author, unpublish, { context });

    const entries = await readLog({ author });
    expect(entries.map(({ action }) => action)).toEqual(Array(entries.length).fill('UNPUBLISHED'));
    expect(entries.find(({ subject }) => subject.type === 'Page')).toEqual({
      subject: { type: 'Page', id: page.id, title: 'page' },
      version: 2,
      action: 'UNPUBLISHED',
      properties: [],
      author,
      context,
      createdAt: snapshot.createdAt,
      snapshot: { id: snapshot.id, event: snapshot.event, message: 'Withdrawn' },
    });
  });

  it.each([
    ['a publish', 'PUBLISHED Bea name', (contact) => app.publishing.publish(contact)],
    ['an unpublish', 'UNPUBLISHED Ann ', (contact) => app.publishing.unpublish(contact)],
    ['a delete', 'UNPUBLISHED Ann ', (contact) => app.manager.delete(Contact, contact.id)],
    [
      'writeLive',
      'PUBLISHED Cat name',
      (contact) => app.stages.writeLive(() => app.manager.update(Contact, contact.id, { name: 'Cat' })),
    ],
    [
      'a batch',
      'PUBLISHED Bea name',
      async (contact) => {
        const batches = app.nest.get(BatchService);
        const { id } = await batches.create({ name: 'Contacts' });
        await batches.add(id, contact);
        await batches.publish(id);
      },
    ],
    [
      'a restored release',
      'PUBLISHED Bea name',
      async () => {
        await app.releases.create({ number: '1.0.0', from: 'draft' });
        await app.releases.restore('1.0.0', { to: 'live' });
      },
    ],
  ])('lists %s with its author and its context', async (route, line, change) => {
    const record = await newContact();
    await app.publishing.publish(record);
    await app.manager.update(Contact, record.id, { name: 'Bea' });
    await app.authors.run(EDITOR_A, () => change(record), { context: { route } });
    expect(await lines({ record, action: LIVE, author: EDITOR_A, context: { route } })).toEqual([line]);
  });

  it('lists a schedule with the author and the context that it was made with, unless those are erased', async () => {
    const scheduler = new ManualScheduler();
    const options = { scheduling: true, providers: [{ provide: Scheduler, useValue: scheduler }] };
    const own = await boot({ entities: [Contact], options });
    const context = { reason: 'Launch' };
    for (const author of [EDITOR_A, EDITOR_B]) {
      const record = await newContact({}, own);
      const schedule = () => schedules(own).publish(record, { at: new Date(Date.now() + 60_000) });
      await own.authors.run(author, schedule, { context });
    }
    await own.nest.get(EraseService).author(EDITOR_B);
    for (const id of [...scheduler.jobs.keys()]) await scheduler.deliver(id);

    expect(await readLog({ action: LIVE }, own)).toMatchObject([
      { action: 'PUBLISHED', author: null, context: null },
      { action: 'PUBLISHED', author: EDITOR_A, context },
    ]);
    await prune(own, { keepLast: 1 });
    expect(await own.sql('SELECT FROM snapshots.schedule WHERE context IS NOT NULL')).toEqual([]);
  });

  it('lists nothing for a call that left a record on live as it was', async () => {
    const { page, block } = await publishedPage(app);
    const unpublished = await newContact();
    const from = await now(app);
    await app.publishing.publish(page);
    await app.manager.update(Block, block.id, { text: 'edited' });
    await app.publishing.publish(page);
    await app.stages.writeLive(() => app.manager.delete(Contact, unpublished.id));
    expect(await lines({ from, action: LIVE })).toEqual(['PUBLISHED edited text']);
  });

  it('finds by its context a publish that gave live a state which the draft never had', async () => {
    const { page } = await publishedPage(app);
    await app.manager.update(Page, page.id, { title: 'new', slug: 'pending' });
    const context = { request: 'one field' };
    await app.authors.run(EDITOR_A, () => app.publishing.publish(page, { properties: ['title'] }), {
      context,
    });
    expect(await lines({ context })).toEqual(['PUBLISHED new title']);
  });

  it('filters both kinds of entry, at every page size', async () => {
    const { page, block, gallery } = await draftPage(app);
    const from = await now(app);
    await app.authors.run(EDITOR_A, () => app.publishing.publish(page));
    const middle = await now(app);
    await app.authors.run(EDITOR_B, () => app.manager.update(Block, block.id, { text: 'new' }));
    await app.authors.run(EDITOR_B, () => app.publishing.publish(page));
    await app.manager.delete(Block, block.id);
    await app.publishing.publish(page);
    const first = expect.stringMatching(/^PUBLISHED block text,/);

    for (const [filter, found] of [
      [
        { type: Block },
        ['UNPUBLISHED new ', 'DELETED new ', 'PUBLISHED new text', 'MODIFIED new text', first],
      ],
      [{ author: 'b' }, ['PUBLISHED new text', 'MODIFIED new text']],
      [{ author: 'b', action: 'PUBLISHED' }, ['PUBLISHED new text']],
      [{ record: block, property: 'text', action: LIVE }, ['PUBLISHED new text', first]],
      [{ type: Block, to: middle }, [first]],
      [{ type: Block, action: 'UNPUBLISHED' }, ['UNPUBLISHED new ']],
      [{ type: Block, action: ['DELETED', 'UNPUBLISHED'] }, ['UNPUBLISHED new ', 'DELETED new ']],
      [{ action: 'MODIFIED' }, ['MODIFIED new text']],
      [{ action: 'ADDED' }, []],
      [{ record: gallery, property: 'images', to: middle }, ['PUBLISHED gallery images']],
    ] as const) {
      for (const limit of [1, 50]) {
        expect(await lines({ from, ...filter, limit }), JSON.stringify(filter)).toEqual(found);
      }
    }
    for (const action of ['published', [], ['PUBLISHED', 1]]) {
      await expectRefusal(() => app.history.log({ action } as never), 'INVALID_ARGUMENT', 'action');
    }
  });

  it('pages through a publish whose records share their ids, and keeps to the order of commits', async () => {
    const own = await boot();
    await addPages(own, 3);
    const open = await begin(own);
    await own.publishing.publish(
      [1, 2, 3].map((id) => ref(Page, id)),
      { manager: open.manager },
    );
    await own.manager.insert(Page, { title: 'meanwhile' });
    await open.commit();

    const whole = await lines({}, own);
    expect(whole.map((line) => line.split(' ')[0])).toEqual([
      ...Array(6).fill('PUBLISHED'),
      ...Array(7).fill('CREATED'),
    ]);
    for (const limit of [1, 2, 3]) expect(await lines({ limit }, own)).toEqual(whole);
  });

  it('reads no more for a page when more has been published, also in one call', async () => {
    const own = await boot();
    const pages = (first, count) => Array.from({ length: count }, (_, index) => ref(Page, first + index));
    await addPages(own, 1100);
    await own.sql('DELETE FROM block WHERE id <= 50');
    await own.authors.run(EDITOR_A, async () => {
      await own.publishing.publish(pages(1, 50));
      await own.publishing.unpublish(pages(1, 50));
      await own.publishing.publish(pages(51, 50));
    });
    const to = await now(own);
    const filters = [
      {},
      { type: Page },
      { author: 'a' },
      { to },
      { action: 'UNPUBLISHED' },
      { action: 'DELETED' },
    ];
    const work = async () => {
      const counts = [];
      for (const filter of filters as object[]) {
        const { next: cursor } = await own.history.log({ ...filter, limit: 20 });
        counts.push(
          await rowsRead(own, (manager) => own.history.log({ ...filter, limit: 20, cursor, manager })),
        );
      }
      return counts;
    };
    await work();
    const before = await work();
    await own.sql(`UPDATE page SET title = 'Edited' WHERE id > 100`);
    await own.authors.run(EDITOR_B, () => own.publishing.publish(pages(101, 1000)));
    await own.sql('ANALYZE');
    for (const [index, count] of (await work()).entries()) {
      expect(count, JSON.stringify(filters[index])).toBeLessThan(before[index] * 1.5);
    }
  });
});

describe('the values in the log', () => {
  const valuesOf = async (record, on = app) =>
    (await readLog({ record, values: true }, on)).map(({ action, fields }) => [action, fields]);

  it('are those before and after each change, without what a diff leaves out', async () => {
    const record = await newContact({ password: 'secret', token: 'secret' });
    await app.publishing.publish(record);
    await app.manager.update(Contact, record.id, { name: 'Bea' });
    await app.manager.update(Contact, record.id, { name: 'Cat', password: 'secret too' });
    await app.publishing.publish(record);
    await app.manager.delete(Contact, record.id);
    await app.history.restore(record);
    const name = (from, to) => ({ property: 'name', from, to });
    const token = { property: 'token' };

    expect(await valuesOf(record)).toEqual([
      ['RESTORED', [name(undefined, 'Cat'), token]],
      ['UNPUBLISHED', [name('Cat', undefined), token]],
      ['DELETED', [name('Cat', undefined), token]],
      ['PUBLISHED', [name('Ann', 'Cat')]],
      ['MODIFIED', [name('Bea', 'Cat')]],
      ['MODIFIED', [name('Ann', 'Bea')]],
      ['PUBLISHED', [name(undefined, 'Ann'), token]],
      ['CREATED', [name(undefined, 'Ann'), token]],
    ]);
    expect((await app.history.log({ record })).items[0]).not.toHaveProperty('fields');
  });

  it.each([['front desk'], [{ rooms: [1, 2] }]])(
    'say, as a diff does, that only the stored form of %j changed',
    async (note) => {
      const record = await newContact({ note });
      await app.publishing.publish(record);
      await app.manager.update(Contact, record.id, { note });
      const fields = [{ property: 'note', from: note, to: note, isStoredFormOnly: true }];

      expect(await app.history.diff(record, 'live', 'draft')).toMatchObject({ isEmpty: false, fields });
      expect(await app.publishing.status(record)).toMatchObject({ state: 'modified' });
      expect((await valuesOf(record))[0]).toMatchObject(['MODIFIED', fields]);

      await app.manager.update(Contact, record.id, { note: { rooms: [2, 1] } });
      expect((await app.history.diff(record, 'live', 'draft')).fields[0]).not.toHaveProperty(
        'isStoredFormOnly',
      );
    },
  );

  it('are not guessed past pruning', async () => {
    const own = await boot({ entities: [Contact] });
    const record = await newContact({}, own);
    await own.publishing.publish(record);
    await own.releases.create({ number: '1.0.0' });
    for (const name of ['Bea', 'Cat']) {
      await own.manager.update(Contact, record.id, { name });
      await own.publishing.publish(record);
    }
    await prune(own, { keepLast: 1 });
    expect((await valuesOf(record, own)).slice(0, 2)).toEqual([
      ['PUBLISHED', null],
      ['MODIFIED', null],
    ]);
  });
});

describe("a publication's context", () => {
  async function published() {
    const own = await boot({ entities: [Contact] });
    const record = await newContact({}, own);
    const rename = (name) => own.manager.update(Contact, record.id, { name });
    await own.publishing.publish(record);
    await rename('Cat');
    await own.authors.run(EDITOR_A, () => own.publishing.publish(record), { context: { reason: 'Asked' } });
    const contexts = async () => (await own.sql('SELECT data FROM snapshots.context')).length;
    expect(await contexts()).toBe(1);
    return { own, record, rename, contexts };
  }

  it('is pruned with it, and no sooner', async () => {
    const { own, record, rename, contexts } = await published();
    await prune(own, { keepLast: 1 });
    expect((await own.history.log({ record })).items[0].context).toEqual({ reason: 'Asked' });
    await rename('Eve');
    await own.publishing.publish(record);
    await prune(own, { keepLast: 1 });
    expect(await contexts()).toBe(0);
  });

  it('stays when the revisions of its transaction go', async () => {
    const { own, record, rename } = await published();
    await rename('Eve');
    const work = () =>
      own.manager.transaction(async (manager) => {
        await own.publishing.publish(record, { manager });
        return manager.save(manager.create(Contact, { name: 'Fay' }));
      });
    const other = await own.authors.run(EDITOR_B, work, { context: { reason: 'Both' } });
    await own.manager.delete(Contact, other.id);
    await own.nest.get(EraseService).record(other);
    expect((await own.history.log({ record })).items[0].context).toEqual({ reason: 'Both' });
  });

  it('is erased with its author, and with its record', async () => {
    const first = await published();
    await first.own.nest.get(EraseService).author(EDITOR_A);
    const second = await published();
    await second.own.manager.delete(Contact, second.record.id);
    await second.own.nest.get(EraseService).record(second.record);
    expect([await first.contexts(), await second.contexts()]).toEqual([0, 0]);
  });
});
