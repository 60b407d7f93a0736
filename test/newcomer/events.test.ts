import { Controller, Injectable, Module, Post } from '@nestjs/common';
import { EventEmitter2, EventEmitterModule, OnEvent } from '@nestjs/event-emitter';
import { DoctorService, PublishingService, ref } from 'nestjs-snapshots';
import request from 'supertest';
import { DataSource } from 'typeorm';
import { describe, expect, it, vi } from 'vitest';
import { boot } from '../support/application.js';
import { countRows, logged } from '../support/observations.js';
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
  ) {}

  @Post('emit')
  emit() {
    return this.dataSource.transaction(async (manager) => {
      await manager.update(Page, 1, { title: 'Uncommitted' });
      await this.events.emitAsync('formSubmitted.save', { record });
    });
  }

  @Post('publish')
  publish() {
    return this.dataSource.transaction(async (manager) => {
      await manager.save(Page, { title: 'Uncommitted' });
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
    const post = (path: string) => request(app.nest.getHttpServer()).post(path).expect(201);
    return { app, post, warnings: logged('warn') };
  }

  it.each(['emit', 'emitAsync'])('is warned of after %s in a job', async (send) => {
    const { app, warnings } = await bootWithPage();
    await app.dispatcher.trigger('formSubmitted.save', { record });
    await app.dataSource.transaction(async (manager) => {
      const page = await manager.save(Page, { id: 1, title: 'Edited' });
      await app.events[send]('formSubmitted.save', { record: page });
      await vi.waitFor(() => expect(warnings).toEqual(missingManager('The event formSubmitted.save')));
    });
    expect(await countRows(app, 'snapshots.snapshot')).toBe(1);
  });

  it('is warned of in a transaction on a query runner, after raw SQL', async () => {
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

  it('is warned of in a request, even if an earlier change gives it a snapshot', async () => {
    const { app, post, warnings } = await bootWithPage();
    await post('/emit');
    expect(await countRows(app, 'snapshots.snapshot')).toBe(1);
    expect(warnings).toEqual(missingManager('The event formSubmitted.save'));
  });

  it('is warned of if it is a publish', async () => {
    const { post, warnings } = await bootWithPage();
    await post('/publish');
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
  const heard = vi.fn();

  @Injectable()
  class Plugin {
    constructor(readonly events: EventEmitter2) {}

    @OnEvent('snapshot.created')
    hear() {
      heard();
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
  expect(heard).toHaveBeenCalledTimes(2);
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
