import { Controller, Injectable, Param, Post as HttpPost, UseInterceptors } from '@nestjs/common';
import { AutoSnapshotHandler, type EventContext, ref, SaveHandler, SnapshotHandler } from 'nestjs-snapshots';
import { describe, expect, it } from 'vitest';
import { boot, type Setup, statementsOf } from '../support/application.js';
import { erase, tablesHolding } from '../support/maintenance.js';
import { itemsOf, logged } from '../support/observations.js';
import { addBlock, begin, heard, imagesOf, publishedPage, shareApplication } from '../support/scenes.js';
import { Block, Image, Page } from '../support/site.js';

/** What the next requests do, by name. */
const works = new Map<string, () => Promise<unknown>>();

@Controller()
class WorkController {
  @HttpPost('plain/:name')
  async plain(@Param('name') name: string) {
    await works.get(name)();
  }

  @HttpPost('intercepted/:name')
  @UseInterceptors({ intercept: (_, next) => next.handle() })
  intercepted(@Param('name') name: string) {
    return this.plain(name);
  }
}

const setup = (options = {}): Setup => ({
  controllers: [WorkController],
  options: {
    autoSnapshots: true,
    author: (context) => ({ type: 'User', id: context.switchToHttp().getRequest().params.name }),
    ...options,
  },
  prepare: (nest) =>
    nest.use('/middleware/:name', (request, response) =>
      works
        .get(request.params.name)()
        .then(() => response.end()),
    ),
});

async function request(app, work, { name = 'a', route = 'plain', signal = undefined } = {}) {
  if (!app.nest.getHttpServer().listening) await app.nest.listen(0, '127.0.0.1');
  works.set(name, work);
  return (await fetch(`${await app.nest.getUrl()}/${route}/${name}`, { method: 'POST', signal })).status;
}

function gate() {
  let open: () => void;
  const opened = new Promise<void>((resolve) => (open = resolve));
  return { open, opened };
}

describe('with autoSnapshots', () => {
  const app = shareApplication(setup());

  const watch = () => {
    const created = heard(app, 'snapshot.created');
    return { created, items: () => created.map(({ snapshot }) => itemsOf(snapshot)) };
  };
  const retitle = (page, title: string, manager = app.manager) => manager.update(Page, page.id, { title });

  it("the undo of a request's snapshot keeps what another request wrote in between", async () => {
    const { page } = await publishedPage(app);
    const { created } = watch();
    await request(app, async () => {
      await retitle(page, 'first');
      await request(app, () => app.manager.update(Page, page.id, { slug: null }), { name: 'b' });
      await retitle(page, 'second');
    });
    await expect.poll(() => created).toHaveLength(2);
    await app.history.undo({ snapshot: created[1].snapshot.id });
    expect(await app.manager.findOneBy(Page, { id: page.id })).toMatchObject({ title: 'page', slug: null });
  });

  it.each(['plain', 'intercepted'])(
    'a %s request gets one snapshot of all its writes, with their owners',
    async (route) => {
      const { page, image } = await publishedPage(app);
      const { created, items } = watch();
      const work = async () => {
        await retitle(page, 'saved');
        const block = await addBlock(app, page, 'new');
        await app.sql(`UPDATE block SET text = 'newer' WHERE id = ${block.id}`);
        await app.manager.transaction((manager) => manager.update(Image, image.id, { caption: 'edited' }));
      };
      await request(app, work, { route });

      await expect
        .poll(items)
        .toEqual([
          [
            'Block block',
            'Block newer CREATED',
            'Gallery gallery',
            'Image edited MODIFIED',
            'Page saved MODIFIED',
          ],
        ]);
      expect(created[0].snapshot).toMatchObject({
        event: 'request.finished',
        message: 'Saved',
        author: { id: 'a' },
      });
      expect((await app.history.snapshots(page)).items[0].id).toBe(created[0].snapshot.id);
    },
  );

  it('has an origin if the request was about one record, and words a change of links', async () => {
    const [one, two] = [await publishedPage(app), await publishedPage(app)];
    const { created } = watch();
    await request(app, () => Promise.all([retitle(one.page, 'one'), addBlock(app, one.page, 'new')]));
    await request(app, () => Promise.all([retitle(one.page, 'both'), retitle(two.page, 'both')]));
    await request(app, () => imagesOf(app, one.gallery).add(two.image));
    await expect
      .poll(() => created.map(({ snapshot }) => [snapshot.origin?.title, snapshot.message]))
      .toEqual([
        ['one', 'Saved'],
        [undefined, 'Saved'],
        ['gallery', 'Added 1 image'],
      ]);
  });

  it('holds the old owner of a moved record, and the owner of a deleted one', async () => {
    const [from, to] = [await publishedPage(app), await publishedPage(app)];
    await retitle(to.page, 'to');
    const { items } = watch();
    await request(app, () => app.manager.update(Block, from.block.id, { pageId: to.page.id }));
    await request(app, () => app.manager.delete(Block, from.block.id));
    await expect.poll(items).toEqual([
      ['Block block MODIFIED', 'Page page', 'Page to'],
      ['Block block DELETED', 'Page to'],
    ]);
  });

  it('holds nothing of a request beside it, even one that writes the same record later and ends first', async () => {
    const { page, block } = await publishedPage(app);
    const { created, items } = watch();
    const [written, goOn] = [gate(), gate()];
    const slow = request(app, () =>
      retitle(page, 'slow')
        .then(written.open)
        .then(() => goOn.opened),
    );
    await written.opened;
    const quick = () =>
      retitle(page, 'quick').then(() => app.manager.update(Block, block.id, { text: 'quick' }));
    await request(app, quick, { name: 'b' });
    await expect.poll(() => created).toHaveLength(1);
    goOn.open();
    await slow;

    await expect
      .poll(items)
      .toEqual([['Block quick MODIFIED', 'Page quick MODIFIED'], ['Page slow MODIFIED']]);
    expect(created.map(({ snapshot }) => snapshot.author.id)).toEqual(['b', 'a']);
  });

  it('costs no statement where a request reads, changes nothing, or rolls back', async () => {
    const { page } = await publishedPage(app);
    const undone = () =>
      app.manager.transaction((manager) =>
        retitle(page, 'undone', manager).then(() => manager.query('SELECT 1/0')),
      );
    for (const [work, count] of [
      [() => app.manager.find(Page), 1],
      [() => retitle(page, 'page'), 1],
      [undone, 4],
    ] as const)
      expect(await statementsOf(app, () => request(app, work))).toHaveLength(count);
  });

  it('leaves a request that emits an event to its handler, and repeats nothing of a publish', async () => {
    const [one, two] = [await publishedPage(app), await publishedPage(app)];
    const { created } = watch();
    const emit = (payload) => app.events.emit('formSubmitted.save', { record: one.page, ...payload });
    await request(app, () => retitle(one.page, 'silent').then(() => emit({ message: null })));
    await request(app, () => retitle(one.page, 'emitted').then(() => emit({})));
    await expect.poll(() => created).toHaveLength(1);
    await request(app, () => retitle(one.page, 'published').then(() => app.publishing.publish(one.page)));
    await request(app, () => retitle(two.page, 'other').then(() => app.publishing.unpublish(one.page)));
    await expect
      .poll(() => created.map(({ snapshot }) => snapshot.event))
      .toEqual([
        'formSubmitted.save',
        'contentAction.publish',
        'contentAction.unpublish',
        'request.finished',
      ]);
  });

  it('records what was committed by a request that fails, by a middleware, or after the answer', async () => {
    const { page } = await publishedPage(app);
    const { items } = watch();
    const failing = () => retitle(page, 'failed').then(() => Promise.reject(new Error('Later')));
    expect(await request(app, failing, { route: 'intercepted' })).toBe(500);
    await request(app, () => retitle(page, 'middleware'), { route: 'middleware' });
    await expect.poll(items).toHaveLength(2);
    const { manager, commit } = await begin(app);
    await request(app, () => retitle(page, 'late', manager));
    await commit();
    await expect
      .poll(items, { timeout: 10_000 })
      .toEqual([['Page failed MODIFIED'], ['Page middleware MODIFIED'], ['Page late MODIFIED']]);
  });

  it('does not store an author again whom the request has erased', async () => {
    const { page } = await publishedPage(app);
    const { created } = watch();
    const leave = () => retitle(page, 'closed').then(() => erase(app).author({ type: 'User', id: 'leaver' }));
    await request(app, leave, { name: 'leaver' });
    await expect.poll(() => created.map(({ snapshot }) => snapshot.author)).toEqual([null]);
    expect(await tablesHolding(app, 'leaver')).toEqual([]);
  });

  it('takes the author of the setting for a write that has none', async () => {
    const { page } = await publishedPage(app);
    const { created } = watch();
    const hook = { type: 'Hook', id: 'shop' };
    const work = async (manager) => {
      await manager.query(`SET LOCAL nestjs_snapshots.author = '${JSON.stringify(hook)}'`);
      await retitle(page, 'hooked', manager);
    };
    await request(app, () => app.authors.run(null, () => app.manager.transaction(work), { context: 'why' }));
    await expect.poll(() => created.map(({ snapshot }) => snapshot.author)).toEqual([hook]);
    expect((await app.history.log({ limit: 1 })).items).toMatchObject([{ author: hook, context: 'why' }]);
  });

  it('holds the owners that another request has deleted meanwhile', async () => {
    const { page, image } = await publishedPage(app);
    const { items } = watch();
    await request(app, async () => {
      await app.manager.update(Image, image.id, { caption: 'edited' });
      await request(app, () => app.manager.delete(Page, page.id), { name: 'b' });
    });
    await expect
      .poll(() => items()[1])
      .toEqual(['Block block', 'Gallery gallery', 'Image edited MODIFIED', 'Page page']);
  });

  it("is the snapshot of each of its revisions in the log, and of no other's", async () => {
    const { page } = await publishedPage(app);
    const { created } = watch();
    await retitle(page, 'job');
    await request(app, async () => {
      await retitle(page, 'first');
      await request(app, () => retitle(page, 'between'), { name: 'b' });
      await retitle(page, 'last');
    });
    await expect.poll(() => created).toHaveLength(2);
    const [ofB, ofA] = created.map(({ snapshot }) => snapshot.id);
    const { items } = await app.history.log({ record: page, limit: 4 });
    expect(items.map(({ snapshot }) => snapshot?.id)).toEqual([ofA, ofB, ofA, undefined]);
  });

  it('records a write through a stream, and one whose raw transaction ends after the answer', async () => {
    const { page } = await publishedPage(app);
    const { items } = watch();
    const runner = app.dataSource.createQueryRunner();
    const update = (title) => `UPDATE page SET title = '${title}' WHERE id = ${page.id} RETURNING id`;
    await request(app, async () => (await runner.stream(update('streamed'))).toArray());
    await request(app, () => runner.query('BEGIN').then(() => runner.query(update('raw'))));
    await runner.query('COMMIT').finally(() => runner.release());
    await expect
      .poll(items, { timeout: 10_000 })
      .toEqual([['Page streamed MODIFIED'], ['Page raw MODIFIED']]);
  });

  it('is not held back by an event that was rolled back, or that came before a late write', async () => {
    const { page } = await publishedPage(app);
    const { items } = watch();
    const save = (title, manager = app.manager) =>
      retitle(page, title, manager).then(() =>
        app.events.emitAsync('formSubmitted.save', { record: page, manager }),
      );
    await request(app, async () => {
      const { manager, rollBack } = await begin(app);
      await save('undone', manager);
      await rollBack();
      await retitle(page, 'kept');
    });
    let writeLate: () => Promise<unknown>;
    await request(app, () =>
      save('saved').then(() => (writeLate = app.stages.bind(() => retitle(page, 'late')))),
    );
    await writeLate();
    await expect
      .poll(items, { timeout: 10_000 })
      .toEqual([['Page kept MODIFIED'], ['Page saved MODIFIED'], ['Page late MODIFIED']]);
  });

  it('records late writes that keep coming', async () => {
    const { page } = await publishedPage(app);
    const { created } = watch();
    let count = 0;
    let write: () => Promise<unknown>;
    await request(app, async () => (write = app.stages.bind(() => retitle(page, `write ${count++}`))));
    await expect.poll(() => write().then(() => created.length), { interval: 20, timeout: 10_000 }).toBe(1);
    await expect.poll(async () => (await app.history.log({ limit: 1 })).items[0].snapshot).not.toBeNull();
  });

  it('waits for the handler when the client goes away', async () => {
    const { page, block } = await publishedPage(app);
    const { items } = watch();
    const [client, gone] = [new AbortController(), gate()];
    app.nest.getHttpServer().once('request', (_, response) => response.once('close', gone.open));
    const work = async () => {
      await retitle(page, 'before');
      client.abort();
      await gone.opened;
      await app.manager.update(Block, block.id, { text: 'after' });
    };
    await expect(request(app, work, { signal: client.signal })).rejects.toThrow();
    await expect.poll(items, { timeout: 10_000 }).toEqual([['Block after MODIFIED', 'Page before MODIFIED']]);
  });
});

it('can be replaced by a handler that gets the records, and whose failure does not fail the request', async () => {
  @Injectable()
  class Replacement extends SnapshotHandler {
    protected async createSnapshot({ records }: EventContext) {
      if (records.length > 1) throw new Error('Too many');
      return this.snapshotService.createSnapshot(records[0], { message: 'Replaced' });
    }
  }
  const app = await boot(setup({ providers: [{ provide: AutoSnapshotHandler, useClass: Replacement }] }));
  const { page } = await publishedPage(app);
  const errors = logged('error');
  await request(app, () => app.manager.update(Page, page.id, { title: 'edited' }));
  await expect
    .poll(async () => (await app.history.snapshots(ref(Page, page.id))).items[0].message)
    .toBe('Replaced');
  expect(await request(app, () => app.manager.insert(Image, [{ caption: 'a' }, { caption: 'b' }]))).toBe(201);
  await expect.poll(() => errors).toEqual(['A handler of request.finished failed.']);
});

@Injectable()
class OnlyTheFirst extends AutoSnapshotHandler {
  protected override createSnapshot(context: EventContext) {
    return super.createSnapshot({ ...context, records: context.records.slice(0, 1) });
  }
}

it.each([
  [OnlyTheFirst, ['Image a CREATED']],
  [SaveHandler, ['Image a CREATED', 'Image b CREATED']],
])('has the message of a save and the records that the handler names: %o', async (handler, items) => {
  const app = await boot(setup({ handlers: { autoSnapshot: { handler } } }));
  const created = heard(app, 'snapshot.created');
  await request(app, () => app.manager.insert(Image, [{ caption: 'a' }, { caption: 'b' }]));
  await expect
    .poll(() => created.map(({ snapshot }) => [snapshot.message, snapshot.author.id, itemsOf(snapshot)]))
    .toEqual([['Saved', 'a', items]]);
});

it.each([{ handlers: { autoSnapshot: false } }, { autoSnapshots: false }])(
  'makes none with %j',
  async (options) => {
    const app = await boot(setup(options));
    expect(
      await statementsOf(app, () => request(app, () => app.manager.insert(Image, { caption: 'a' }))),
    ).toHaveLength(1);
    expect(app.dispatcher.listeners()['request.finished']).toBeUndefined();
  },
);
