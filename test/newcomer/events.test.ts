import { AsyncResource } from 'node:async_hooks';
import { Controller, Injectable, Module, Post } from '@nestjs/common';
import { EventEmitter2, EventEmitterModule, OnEvent } from '@nestjs/event-emitter';
import { DoctorService, PublishingService, ref, ReleaseService } from 'nestjs-snapshots';
import request from 'supertest';
import { DataSource } from 'typeorm';
import { describe, expect, it, vi } from 'vitest';
import { boot } from '../support/application.js';
import { countRows, logged } from '../support/observations.js';
import { heard } from '../support/scenes.js';
import { Page } from '../support/site.js';

const record = ref(Page, 1);

describe('an event that no handler hears', () => {
  it('is warned of once, with the nearest event, and the doctor lists it', async () => {
    const app = await boot();
    const warnings = logged('warn');
    const mistakes = {
      'formSubmitted.saved': 'formSubmitted.save',
      'formsubmitted.publish': 'formSubmitted.publish',
      'formSubmitted:delete': 'formSubmitted.delete',
      'form.submitted.save': 'formSubmitted.save',
      'graphql.update': 'graphqlMutation.update',
    };
    for (const event of [...Object.keys(mistakes), 'formSubmitted.saved']) {
      await app.events.emitAsync(event, { record });
    }

    expect(warnings).toEqual(
      Object.entries(mistakes).map(([event, nearest]) =>
        expect.stringContaining(`${event}, so it makes no snapshot. The nearest event is ${nearest}.`),
      ),
    );
    const advice = await app.nest.get(DoctorService).advise();
    expect(advice.map(({ message }) => message)).toEqual(expect.arrayContaining(warnings));
  });

  it('is warned of after emit and trigger too, and with no payload', async () => {
    const app = await boot({ options: { handlers: { save: { on: { 'review.approved': true } } } } });
    const warnings = logged('warn');
    app.events.emit('formSubmitted.saved');
    await app.dispatcher.trigger('review.aproved');

    expect(warnings).toEqual([
      expect.stringContaining('The nearest event is formSubmitted.save.'),
      expect.stringContaining('The nearest event is review.approved.'),
    ]);
  });

  it("passes in silence if it is the application's own, or was switched off", async () => {
    const handlers = { import: false as const, save: { on: { 'formSubmitted.doSave': false } } };
    const app = await boot({ options: { handlers } });
    const warnings = logged('warn');
    app.events.on('page.viewed', () => {});

    await app.events.emitAsync('page.viewed', { record });
    await app.events.emitAsync('order.created', { id: 7 });
    await app.events.emitAsync('ready', null);
    await app.events.emitAsync('bulkImport.finished', { records: [record] });
    await app.events.emitAsync('formSubmitted.doSave', { record });
    expect(warnings).toEqual([]);
  });
});

@Controller()
class PagesController {
  constructor(
    private readonly dataSource: DataSource,
    private readonly events: EventEmitter2,
    private readonly publishing: PublishingService,
    private readonly releases: ReleaseService,
  ) {}

  @Post('emit')
  emit() {
    return this.dataSource.transaction(async (manager) => {
      await manager.update(Page, 1, { title: 'Uncommitted' });
      await this.events.emitAsync('formSubmitted.save', { record });
    });
  }

  @Post('publish')
  async publish() {
    const runner = this.dataSource.createQueryRunner();
    await runner.startTransaction();
    await runner.query("update public.page set title = 'Uncommitted' where id = 2");
    try {
      await this.publishing.publish(ref(Page, 2));
    } finally {
      await runner.rollbackTransaction();
      await runner.release();
    }
  }

  @Post('beside')
  async beside() {
    let publishing: Promise<unknown>;
    await this.dataSource.transaction(async (manager) => {
      await manager.update(Page, 1, { title: 'Beside' });
      publishing = this.publishing.publish(record);
      await manager.query('SELECT pg_sleep(0.2)');
    });
    await publishing;
  }

  @Post('sibling')
  async sibling() {
    let [written, published]: (() => void)[] = [];
    const isWritten = new Promise<void>((resolve) => (written = resolve));
    const other = this.dataSource.transaction(async (manager) => {
      await manager.insert(Page, { title: 'Of another task' });
      await new Promise<void>((resolve) => ((published = resolve), written()));
    });
    await isWritten;
    await Promise.all([other, this.publishing.publish(record).finally(published)]);
  }

  @Post('release')
  release() {
    return this.dataSource.transaction(async (manager) => {
      await manager.update(Page, 1, { title: 'Uncommitted' });
      await this.releases.release('1.0.0');
    });
  }

  @Post('other-table')
  otherTable() {
    return this.dataSource.transaction(async (manager) => {
      await manager.query('INSERT INTO visit DEFAULT VALUES');
      await this.publishing.publish(record);
    });
  }

  @Post('joined')
  async joined() {
    await this.dataSource.transaction(async (manager) => {
      await manager.update(Page, 1, { title: 'Joined' });
      await this.events.emitAsync('formSubmitted.save', { record, manager });
      await this.publishing.publish(record, { manager });
    });
    await this.events.emitAsync('formSubmitted.save', { record });
  }
}

describe('a call inside a transaction, without its manager', () => {
  const missingManager = (call: string) => [
    expect.stringMatching(`^${call}.* was given no manager.*pass that transaction's { manager }`),
  ];

  async function bootWithPage() {
    const app = await boot({ controllers: [PagesController] });
    await app.manager.save(Page, { title: 'Home' });
    const post = (path: string, status = 201) => request(app.nest.getHttpServer()).post(path).expect(status);
    return { app, post, warnings: logged('warn') };
  }

  it('is refused if the transaction awaits it, in a request and in a job', async () => {
    const { app, post } = await bootWithPage();
    await app.manager.insert(Page, [{ title: 'Second' }, { title: 'Third' }]);
    await app.nest.listen(0, '127.0.0.1');
    const batch = await app.batches.create({ name: 'Spring' });
    const afterInsert = (call: () => Promise<unknown>) =>
      app.dataSource.transaction(async (manager) => {
        await manager.insert(Page, { title: 'Uncommitted' });
        await call();
      });
    const afterPublish = app.dataSource.transaction(async (manager) => {
      await app.publishing.publish(ref(Page, 3), { manager });
      await app.publishing.publish(record);
    });

    const errors = await Promise.all([
      ...['/emit', '/publish'].map(async (path) => (await post(path, 409)).body),
      ...[
        afterPublish,
        afterInsert(() => app.events.emitAsync('formSubmitted.save', { record })),
        afterInsert(() => app.snapshots.createSnapshot(record)),
        afterInsert(() => app.publishing.revertToLive(record)),
        afterInsert(() => app.batches.add(batch.id, record)),
      ].map((call) => call.catch((error) => error)),
    ]);

    const refusal = { code: 'REFUSED', message: expect.stringMatching(/no manager.*{ manager }/) };
    expect(errors.map(({ code, message }) => ({ code, message }))).toEqual(Array(7).fill(refusal));
    expect(await countRows(app, 'snapshots.snapshot')).toBe(0);
  });

  it('fails in a bound function too, whether the transaction has bound it or calls it', async () => {
    const { app } = await bootWithPage();
    const queue = new AsyncResource('queue');
    const publish = () => app.publishing.publish(record).catch((error) => error.code);
    const boundBefore = app.stages.bind(publish);
    const outcomes = await app.dataSource.transaction(async (manager) => {
      await manager.insert(Page, { title: 'Uncommitted' });
      return Promise.all([boundBefore(), queue.runInAsyncScope(app.stages.bind(publish))]);
    });
    expect(outcomes).toEqual(['REFUSED', 'REFUSED']);
  });

  it("waits for the transaction of a job's save, if a subscriber makes it", async () => {
    const { app } = await bootWithPage();
    let publishing: Promise<unknown>;
    app.dataSource.subscribers.push({
      async afterUpdate({ manager }) {
        publishing = app.publishing.publish(record);
        await manager.query('SELECT pg_sleep(0.3)');
      },
    });
    await app.manager.getRepository(Page).save({ id: 1, title: 'Saved' });
    await publishing;
    expect((await app.stages.run('live', () => app.manager.findOneBy(Page, { id: 1 }))).title).toBe('Saved');
  });

  it('waits for a transaction that goes on, and then sees its writes', async () => {
    const { app, post, warnings } = await bootWithPage();
    await post('/beside');
    expect((await app.stages.run('live', () => app.manager.findOneBy(Page, { id: 1 }))).title).toBe('Beside');

    const created = heard(app, 'snapshot.created');
    await app.dataSource.transaction(async (manager) => {
      await manager.update(Page, 1, { title: 'Edited' });
      app.events.emit('formSubmitted.save', { record });
      // Longer than a transaction may be idle.
      await manager.query('SELECT pg_sleep(3.2)');
    });
    await expect.poll(() => created).toMatchObject([{ snapshot: { origin: { title: 'Edited' } } }]);
    expect(warnings).toEqual([]);
  });

  it("goes ahead beside another task's transaction, and if it does not work on content", async () => {
    const { app, post, warnings } = await bootWithPage();
    await post('/sibling');
    await app.releases.create({ number: '1.0.0' });
    await post('/release');
    expect((await app.releases.byNumber('1.0.0')).releasedAt).not.toBeNull();
    expect(warnings).toEqual([]);
  });

  it("goes ahead if it is given the data source's own manager", async () => {
    const { app, warnings } = await bootWithPage();
    await app.dataSource.transaction(async (manager) => {
      await manager.insert(Page, { title: 'Uncommitted' });
      expect((await app.publishing.publish(record, { manager: app.manager })).state).toBe('published');
    });
    expect(warnings).toEqual([]);
  });

  it("is warned of outside a request, where a query runner's transaction may be another job's", async () => {
    const { app, warnings } = await bootWithPage();
    await app.dispatcher.trigger('formSubmitted.save', { record });
    const runner = app.dataSource.createQueryRunner();
    await runner.startTransaction();
    await runner.query("update page set title = 'Raw'");
    await app.dispatcher.trigger('formSubmitted.save', { record });
    await runner.commitTransaction();
    await runner.release();

    expect(warnings).toEqual(missingManager('The event formSubmitted.save'));
  });

  it('goes ahead with a warning if the transaction has written only other tables', async () => {
    const { app, post, warnings } = await bootWithPage();
    await app.sql('CREATE TABLE visit ()');
    await post('/other-table');
    expect(warnings).toEqual(missingManager('A call that changes content'));
  });

  it("is not confused with one that has the manager, comes after the commit, or runs beside another's transaction", async () => {
    const { app, post, warnings } = await bootWithPage();
    await app.dataSource.transaction(async (manager) => {
      await manager.save(Page, { title: 'Elsewhere' });
      await post('/joined');
    });
    await app.events.emitAsync('formSubmitted.save', { record });
    expect(warnings).toEqual([]);
  });
});

it('hears the emitter of each EventEmitterModule.forRoot(), and notifies a listener once', async () => {
  const notified = vi.fn();

  @Injectable()
  class Plugin {
    constructor(readonly events: EventEmitter2) {}

    @OnEvent('snapshot.created')
    hear() {
      notified();
    }
  }
  @Module({ imports: [EventEmitterModule.forRoot({ maxListeners: 20 })], providers: [Plugin] })
  class PluginModule {}

  const app = await boot({ imports: [PluginModule] });
  const emitters = app.nest.get(EventEmitter2, { each: true });
  expect(new Set(emitters).size).toBe(2);

  for (const emitter of emitters) {
    await emitter.emitAsync('formSubmitted.save', { record: await app.manager.save(Page, { title: 'New' }) });
  }
  expect(await countRows(app, 'snapshots.snapshot')).toBe(2);
  expect(notified).toHaveBeenCalledTimes(2);
});

it("does not hand a rollback's notifications to the handlers of their family", async () => {
  const app = await boot();
  const fire = vi.fn();
  app.dispatcher.addListener('content', { fire });
  await app.stages.writeLive(() => app.manager.save(Page, { title: 'Home' }));
  await app.manager.update(Page, 1, { title: 'Edited' });

  expect((await app.publishing.revertToLive(record)).changeCount).toBe(1);
  expect(fire).not.toHaveBeenCalled();
});
