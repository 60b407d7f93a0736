import fc from 'fast-check';
import { ref, Versioned } from 'nestjs-snapshots';
import { ChildEntity, Column, Entity, PrimaryColumn, TableInheritance } from 'typeorm';
import { describe, expect, it } from 'vitest';
import { boot } from '../support/application.js';
import { now, prune } from '../support/maintenance.js';
import { expectRefusal } from '../support/observations.js';
import {
  begin,
  draftPage,
  EDITOR_A,
  EDITOR_B,
  imagesOf,
  newImage,
  shareApplication,
} from '../support/scenes.js';
import { Block, Gallery, Image, Page } from '../support/site.js';
import { addPages, rowsRead } from '../support/work.js';

async function readLog(app, options) {
  const all = [];
  for (let cursor = null; ;) {
    const page = await app.history.log({ ...options, cursor });
    all.push(...page.items);
    if (!(cursor = page.next)) return all;
  }
}

const lines = async (app, options) =>
  (await readLog(app, options)).map(
    ({ action, subject, properties }) => `${action} ${subject.title} ${properties}`,
  );

describe('the log of the site', () => {
  const app = shareApplication();

  it('says who changed what, when, why, and in which snapshot', async () => {
    const { page } = await draftPage(app);
    const context = { reason: 'Typo' };
    await app.authors.run(EDITOR_A, () => app.manager.update(Page, page.id, { slug: 'x', title: 'new' }), {
      context,
    });
    const [snapshot] = await app.dispatcher.trigger('formSubmitted.save', { record: page });
    const [revision] = (await app.history.revisions(page)).items;

    expect((await app.history.log({ limit: 1 })).items).toEqual([
      {
        subject: { type: 'Page', id: page.id, title: 'new' },
        version: 3,
        action: 'MODIFIED',
        properties: ['title', 'slug'],
        author: EDITOR_A,
        context,
        createdAt: revision.createdAt,
        snapshot: { id: snapshot.id, event: 'formSubmitted.save', message: 'Saved' },
      },
    ]);
  });

  it('filters by record, type, author, property, context and time, and by several at once', async () => {
    const { page, block } = await draftPage(app);
    const from = await now(app);
    const as = (author, context, work) => app.authors.run(author, work, { context });
    await as(EDITOR_A, { id: 'r1', ip: 'one' }, () => app.manager.update(Page, page.id, { title: 'a' }));
    await as(EDITOR_B, { id: 'r2', ip: 'one' }, () => app.manager.update(Block, block.id, { text: 'b' }));
    const middle = await now(app);
    await as(EDITOR_A, { id: 'r3' }, () => app.manager.update(Block, block.id, { position: 3 }));
    await app.manager.delete(Block, block.id);
    const [title, text, position, deletion] = [
      'MODIFIED a title',
      'MODIFIED b text',
      'MODIFIED b position',
      'DELETED b ',
    ];

    for (const [filter, found] of [
      [{}, [deletion, position, text, title]],
      [{ record: page }, [title]],
      [{ type: Block }, [deletion, position, text]],
      [{ type: 'Block', author: 'a' }, [position]],
      [{ type: Page, record: block }, []],
      [{ author: EDITOR_A }, [position, title]],
      [{ author: { name: 'Editor B' } }, [text]],
      [{ author: { type: 'Robot', id: 'a' } }, []],
      [{ property: 'text' }, [text]],
      [{ context: { ip: 'one' } }, [text, title]],
      [{ context: { id: 'r3' }, record: block }, [position]],
      [{ context: { id: 'none' } }, []],
      [{ to: middle }, [text, title]],
      [{ to: new Date('2999-01-01'), property: 'title' }, [title]],
    ] as const) {
      expect(await lines(app, { from, ...filter, limit: 1 }), JSON.stringify(filter)).toEqual(found);
    }
    const [{ createdAt }] = (await app.history.log({ property: 'title' })).items;
    expect(await lines(app, { from: createdAt, to: createdAt, type: Page })).toEqual([title]);
    expect(await lines(app, { from: new Date('2999-01-01') })).toEqual([]);
  });

  it('lists a link under the record that it belongs to, and a new record with the values that it has', async () => {
    const { gallery } = await draftPage(app);
    const from = await now(app);
    const image = await newImage(app, 'linked');
    await imagesOf(app, gallery).add(image);
    await imagesOf(app, gallery).remove(image);
    await app.manager.insert(Page, { title: 'bare' });
    const links = ['REMOVED gallery images', 'ADDED gallery images'];

    expect(await lines(app, { from })).toEqual(['CREATED bare title', ...links, 'CREATED linked caption']);
    for (const filter of [{ record: gallery }, { type: Gallery }, { property: 'images' }])
      expect(await lines(app, { from, ...filter })).toEqual(links);
    expect((await app.history.log({ record: gallery })).items[0]).toMatchObject({
      version: 2,
      target: { type: 'Image', id: image.id, title: 'linked' },
    });
  });

  it('is in commit order at every page size, however transactions overlap', async () => {
    const step = fc.record({ writer: fc.nat(2), rows: fc.nat(3), isImage: fc.boolean() });
    const writers = [await begin(app), await begin(app), await begin(app)];
    const property = fc.asyncProperty(fc.array(step, { minLength: 10, maxLength: 16 }), async (steps) => {
      const from = await now(app);
      const written = writers.map(() => []);
      const committed = [];
      const commit = async (writer) => {
        await writers[writer].commit();
        await writers[writer].manager.queryRunner.startTransaction();
        committed.push(...written[writer].splice(0));
      };
      for (const [index, { writer, rows, isImage }] of steps.entries()) {
        if (rows === 0) await commit(writer);
        const table = isImage ? 'image (caption)' : 'gallery (name)';
        const sql = `INSERT INTO ${table} SELECT '${index}' FROM generate_series(1, ${rows})`;
        await app.authors.run(EDITOR_B, () => writers[writer].manager.query(sql));
        written[writer].push(...Array(rows).fill(String(index)));
        // Makes the open transactions long ones, which are found in another way.
        if (index === 8) await app.sql(`SELECT nextval('snapshots.clock') FROM generate_series(1, 70)`);
      }
      for (const writer of [2, 0, 1]) await commit(writer);

      for (const options of [{ limit: 1 }, { limit: 4 }, { limit: 3, author: 'b' }]) {
        const entries = await readLog(app, { from, ...options });
        expect(entries.map(({ subject }) => subject.title)).toEqual(committed.toReversed());
        expect(new Set(entries.map(({ subject }) => subject.type + subject.id)).size).toBe(entries.length);
      }
    });
    await fc.assert(property, { seed: 15, numRuns: 6 });
  });

  it('shows a transaction its own writes first', async () => {
    const { manager } = await begin(app);
    await manager.insert(Image, [{ caption: 'own' }, { caption: 'own' }]);
    await newImage(app, 'other');
    const first = await app.history.log({ manager, limit: 1 });
    const rest = await app.history.log({ manager, limit: 2, cursor: first.next });
    expect([...first.items, ...rest.items].map(({ subject }) => subject.title)).toEqual([
      'own',
      'own',
      'other',
    ]);
  });

  it('refuses a filter that it does not understand', async () => {
    const log = (options) => () => app.history.log(options);
    await expectRefusal(log({ user: 'a' }), 'INVALID_ARGUMENT', '"user"');
    await expectRefusal(log({ property: 'titel' }), 'INVALID_ARGUMENT', '"titel"');
    await expectRefusal(log({ type: Image, property: 'title' }), 'INVALID_ARGUMENT', 'Image has no');
    await expectRefusal(log({ type: 'Nothing' }), 'NOT_VERSIONED', 'Nothing');
    await expectRefusal(log({ record: ref(Page, 9999) }), 'NOT_FOUND', 'Page 9999');
    await expectRefusal(log({ to: 'today' }), 'INVALID_ARGUMENT', 'to must be');
    await expectRefusal(log({ context: 1n }), 'INVALID_ARGUMENT', 'JSON');
    await expectRefusal(log({ context: { id: undefined } }), 'INVALID_ARGUMENT', 'no value for "id"');
    await expectRefusal(log({ author: { userId: 'a' } }), 'INVALID_ARGUMENT', '"userId"');
    for (const author of [null, {}, ['a']]) await expectRefusal(log({ author }), 'INVALID_ARGUMENT', 'an id');
    await expectRefusal(log({ cursor: 'x' }), 'INVALID_ARGUMENT', 'cursor');
  });
});

it('reads no more for a page when the history has grown, also inside one large statement', async () => {
  const app = await boot();
  await app.authors.run(EDITOR_A, () => addPages(app, 100));
  const to = await now(app);
  const filters = [{}, { type: Page }, { author: 'a' }, { to }];
  const work = async () => {
    const counts = [];
    for (const filter of filters) {
      const { next: cursor } = await app.history.log({ ...filter, limit: 20 });
      counts.push(
        await rowsRead(app, (manager) => app.history.log({ ...filter, limit: 20, cursor, manager })),
      );
    }
    return counts;
  };
  await work();
  const before = await work();
  await app.authors.run(EDITOR_B, () => addPages(app, 3000));
  for (const [index, count] of (await work()).entries()) expect(count).toBeLessThan(before[index] * 1.5);
});

it('leaves out excluded columns, knows subclasses and embeddeds, and does not guess past pruning', async () => {
  class Address {
    @Column('text', { nullable: true }) city: string;
  }
  @Entity()
  @TableInheritance({ column: { type: 'text', name: 'kind' } })
  @Versioned({ staged: false, exclude: ['password'] })
  class Account {
    @PrimaryColumn('integer') id: number;
    @Column('text') name: string;
    @Column('text', { nullable: true }) password: string;
    @Column(() => Address) address: Address;
  }
  @ChildEntity()
  class Staff extends Account {}

  const app = await boot({ entities: [Account, Staff] });
  await app.manager.insert(Account, { id: 1, name: 'account', password: 'one' });
  await app.manager.insert(Staff, { id: 2, name: 'staff' });
  await app.manager.update(Account, 1, { password: 'two', address: { city: 'Port' } });

  expect(await lines(app, {})).toEqual([
    'MODIFIED account address.city',
    'CREATED staff name',
    'CREATED account name',
  ]);
  await expectRefusal(
    () => lines(app, { property: 'password' }),
    'INVALID_ARGUMENT',
    'does not list changes of "password"',
  );
  expect(await lines(app, { property: 'address' })).toEqual(['MODIFIED account address.city']);
  expect(await lines(app, { type: Staff })).toEqual(['CREATED staff name']);
  await prune(app, { keepLast: 1 });
  expect(await lines(app, { record: ref(Account, 1) })).toEqual(['MODIFIED account null']);
});
