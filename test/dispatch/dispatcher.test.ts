import { type EventContext, SaveHandler, SnapshotHandler } from 'nestjs-snapshots';
import { DataSource } from 'typeorm';
import { afterAll, beforeAll, describe, expect, it, vi } from 'vitest';
import { type Application, boot, moduleDatabase, startApplication } from '../support/application.js';
import { countRows, expectRefusal, logged } from '../support/observations.js';
import { seedPage } from '../support/site.js';

let app: Application;
beforeAll(async () => void (app = await startApplication()));
afterAll(() => app.close());

const failing = { fire: () => Promise.reject(new Error('Broken')) };

describe('the Dispatcher', () => {
  it('runs the listeners of the full name, then those of the family, one at a time and each once', async () => {
    const calls: string[] = [];
    const listener = (name: string) => ({
      async fire() {
        calls.push(`${name} starts`);
        await new Promise(setImmediate);
        calls.push(`${name} ends`);
      },
    });
    const first = listener('first');
    app.dispatcher
      .addListener('order', listener('family'))
      .addListener('order', first)
      .addListener('order.go', first)
      .addListener('order.go', first)
      .addListener('order.go', listener('second'))
      .addListener('order.other', listener('other'));
    await app.dispatcher.trigger('order.go');

    expect(calls).toEqual(
      ['first', 'second', 'family'].flatMap((name) => [`${name} starts`, `${name} ends`]),
    );
  });

  it("hands a listener the event's name, its parts and the caller's own data", async () => {
    const fire = vi.fn();
    app.dispatcher.addListener('form', { fire });
    await app.events.emitAsync('form.step.two', { colour: 'red', action: 'forged' });
    expect(fire.mock.calls).toEqual([
      [{ event: 'form.step.two', family: 'form', action: 'step.two', colour: 'red' }],
    ]);
  });

  it('removes a listener by instance and by class', () => {
    class Audit {
      fire() {}
    }
    const [one, two, other] = [new Audit(), new Audit(), { fire() {} }];
    for (const handler of [one, two, other]) app.dispatcher.addListener('audit.go', handler);

    expect(app.dispatcher.removeListener('audit.go', one).listeners()['audit.go']).toHaveLength(2);
    expect(app.dispatcher.removeListenerByClass('audit.go', Audit).listeners()['audit.go']).toEqual([other]);
    expect(app.dispatcher.removeListener('audit.go', other).listeners()).not.toHaveProperty(['audit.go']);
  });

  it("gives a handler made with new its providers, and its snapshot the event's name, author and transaction", async () => {
    class Review extends SnapshotHandler {
      protected createSnapshot({ record }: EventContext) {
        return this.snapshotService.createSnapshot(record, { message: 'Reviewed' });
      }
    }
    app.dispatcher.addListener('review.done', new SaveHandler()).addListener('review.done', new Review());
    const author = { type: 'User', id: 'a' };
    const snapshots = await app.manager.transaction(async (manager) => {
      const { page } = await seedPage({ manager }, 'Review');
      return app.dispatcher.trigger('review.done', { record: page, manager, author });
    });

    expect(snapshots).toMatchObject([
      { event: 'review.done', author, itemCount: 4 },
      { event: 'review.done', author, message: 'Reviewed' },
    ]);
  });

  it("prints each event's name and handlers at debug level", async () => {
    const messages = logged('debug');
    await app.events.emitAsync('bulkImport.finished', { records: [] });
    await app.events.emitAsync('formSubmitted.doSomething');
    expect(messages).toEqual(['bulkImport.finished: ImportHandler', 'formSubmitted.doSomething: no handler']);
  });

  it('refuses a name that is no event, and a listener that is no handler', async () => {
    await expectRefusal(() => app.dispatcher.trigger('save'), 'INVALID_ARGUMENT', 'Name it family.action');
    await expectRefusal(
      () => app.dispatcher.addListener('a.b', SaveHandler as never),
      'INVALID_OPTIONS',
      'Pass an instance',
    );
    await expectRefusal(
      () => app.dispatcher.addListener(undefined, failing),
      'INVALID_OPTIONS',
      'is not an event',
    );
  });

  it('refuses the manager of another data source', async () => {
    const { manager } = new DataSource({ type: 'postgres' });
    const trigger = () => app.dispatcher.trigger('bulkImport.finished', { records: [], manager });
    await expectRefusal(trigger, 'INVALID_ARGUMENT', 'not one of the versioned data source');
  });
});

describe("a handler's error", () => {
  it('reaches the caller of trigger and emitAsync, stops later handlers, and is not logged', async () => {
    const [errors, fire] = [logged('error'), vi.fn()];
    app.dispatcher.addListener('awaited.go', failing).addListener('awaited', { fire });
    await expect(app.dispatcher.trigger('awaited.go')).rejects.toThrow('Broken');
    await expect(app.events.emitAsync('awaited.go')).rejects.toThrow('Broken');
    await new Promise(setImmediate);

    expect(fire).not.toHaveBeenCalled();
    expect(errors).toEqual([]);
  });

  it('is logged after a plain emit', async () => {
    const errors = logged('error');
    app.dispatcher.addListener('plain.go', failing);
    app.events.emit('plain.go');
    await vi.waitFor(() => expect(errors).toEqual(['A handler of plain.go failed.']));
  });

  it('is a failed history write too, which takes its transaction with it', async () => {
    await app.sql(`ALTER TABLE snapshots.snapshot ADD CONSTRAINT broken CHECK (message <> 'Unstorable')`);
    const pages = await countRows(app, 'page');
    const save = app.manager.transaction(async (manager) => {
      const { page } = await seedPage({ manager }, 'Lost');
      await app.events.emitAsync('formSubmitted.save', { record: page, manager, message: 'Unstorable' });
    });

    await expect(save).rejects.toThrow('broken');
    expect(await countRows(app, 'page')).toBe(pages);
  });
});

describe("the application's emitter", () => {
  it('keeps its own events and listeners', async () => {
    const listener = vi.fn();
    app.events.on('ready', listener).on('user.created', listener);
    await app.events.emitAsync('ready', 1);
    await app.events.emitAsync('user.created', 'text');
    expect(listener.mock.calls).toEqual([[1], ['text']]);
  });

  it('lets the handler of a plain emit outlive the transaction that has sent it', async () => {
    app.dispatcher.addListener('late.publish', {
      async fire({ record, manager }) {
        await manager.query('SELECT 1');
        return (await app.publishing.publish(record, { manager })).snapshot;
      },
    });
    const { page } = await app.manager.transaction(async (manager) => {
      const seeded = await seedPage({ manager }, 'Emitted');
      app.events.emit('late.publish', { record: seeded.page, manager });
      return seeded;
    });
    await expect.poll(async () => (await app.publishing.status(page)).state).toBe('published');
  });

  it('gets the snapshot of a plain emit written before the application closes', async () => {
    const url = await moduleDatabase();
    const closing = await boot({ url });
    const { page } = await seedPage(closing);
    closing.events.emit('formSubmitted.save', { record: page });
    await closing.close();
    expect((await (await boot({ url })).history.snapshots(page)).items).toHaveLength(1);
  });
});
