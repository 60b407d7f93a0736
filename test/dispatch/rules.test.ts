import { setImmediate as nextTurn } from 'node:timers/promises';
import { Global, Injectable, Module, Scope } from '@nestjs/common';
import { ModulesContainer } from '@nestjs/core';
import { EventEmitter2, EventEmitterModule, OnEvent } from '@nestjs/event-emitter';
import { PublishingService, ScheduleService, Scheduler } from 'nestjs-snapshots';
import { DataSource } from 'typeorm';
import { beforeEach, describe, expect, it, vi } from 'vitest';
import { type ManualScheduler, SCHEDULING } from '../admin/support/admin.js';
import { boot } from '../support/application.js';
import { expectRefusal, logged } from '../support/observations.js';
import { draftPage, heard, publishedPage, shareApplication, statesOf } from '../support/scenes.js';
import { Page } from '../support/site.js';

const DOWN = new Error('The permission service is down.');
const fail = () => {
  throw DOWN;
};

/** What each listener does in the running test. */
let rules: Record<string, (event?) => unknown> = {};
beforeEach(() => void (rules = {}));

@Injectable()
class Rules {
  @OnEvent('content.publishing')
  @OnEvent('content.unpublishing')
  @OnEvent('content.restoring')
  @OnEvent('release.releasing')
  plain(event) {
    return rules.plain?.(event);
  }
  @OnEvent('content.publishing', { prependListener: true }) prepended(event) {
    return rules.prepended?.(event);
  }
  @OnEvent('content.publishing', { suppressErrors: true }) suppressed(event) {
    return rules.suppressed?.(event);
  }
  @OnEvent('content.publishing', { async: true }) async(event) {
    return rules.async?.(event);
  }
  @OnEvent('content.publishing', { nextTick: true }) nextTick(event) {
    return rules.nextTick?.(event);
  }
  @OnEvent('content.publishing', { promisify: true }) promisify(event) {
    return rules.promisify?.(event);
  }
  @OnEvent('content.*') wildcard(event) {
    return rules.wildcard?.(event);
  }
  @OnEvent(['content', 'publishing']) array(event) {
    return rules.array?.(event);
  }
  @OnEvent('order.placed') other() {
    return rules.other?.();
  }
}

@Injectable({ scope: Scope.REQUEST })
class ScopedRules {
  constructor() {
    rules.creation?.();
  }
  @OnEvent('content.publishing') scoped(event) {
    return rules.scoped?.(event);
  }
}

@Module({ imports: [EventEmitterModule.forRoot({ wildcard: true, maxListeners: 20 })] })
class PluginModule {}

describe('with two emitters, a listener that comes before an action', () => {
  const app = shareApplication({
    imports: [PluginModule],
    providers: [Rules, ScopedRules],
    options: SCHEDULING,
  });
  const kinds = 'plain prepended suppressed async nextTick promisify wildcard array scoped'.split(' ');

  it.each([...kinds, 'creation'])('stops it by throwing: %s', async (kind) => {
    const { page } = await draftPage(app);
    rules[kind] = fail;
    await expect(app.publishing.publish(page)).rejects.toBe(DOWN);
    expect(await statesOf(app, page)).toEqual(['draft']);
  });

  it.each(kinds)('is asked once, and is waited for: %s', async (kind) => {
    const { page } = await draftPage(app);
    rules[kind] = ({ refuse }) => nextTurn().then(() => refuse('No.'));
    await expectRefusal(() => app.publishing.publish(page), 'REFUSED', /^No\.$/);
  });

  it('stops an unpublish, a rollback, a batch and a release', async () => {
    const { page, published } = await publishedPage(app);
    await app.manager.update(Page, page.id, { title: 'Edited' });
    const batch = await app.batches.create({ name: 'Spring' });
    await app.batches.add(batch.id, page);
    await app.releases.create({ number: '1.0.0' });
    rules.plain = async () => fail();

    await expect(app.publishing.unpublish(page)).rejects.toBe(DOWN);
    await expect(app.history.rollback(page, published)).rejects.toBe(DOWN);
    await expect(app.batches.publish(batch.id)).rejects.toBe(DOWN);
    await expect(app.releases.release('1.0.0')).rejects.toBe(DOWN);
    expect(await statesOf(app, page)).toEqual(['modified']);
  });

  it('leaves a schedule to be tried again', async () => {
    const { page } = await draftPage(app);
    const { id } = await app.nest.get(ScheduleService).publish(page, { at: new Date('2999-01-01') });
    const scheduler = app.nest.get<ManualScheduler>(Scheduler);
    rules.plain = fail;
    await expect(scheduler.run(id)).rejects.toBe(DOWN);
    expect(await statesOf(app, page)).toEqual(['draft']);

    rules = {};
    await scheduler.run(id);
    expect(await statesOf(app, page)).toEqual(['published']);
  });

  it('is asked on each emitter if it was added by hand, also with async', async () => {
    const { page } = await draftPage(app);
    const listener = ({ refuse }) => refuse('No.');
    for (const emitter of app.nest.get(EventEmitter2, { each: true })) {
      emitter.on('content.publishing', listener, { async: true });
      await expectRefusal(() => app.publishing.publish(page), 'REFUSED', /^No\.$/);
      emitter.off('content.publishing', listener);
    }
    expect((await app.publishing.publish(page)).state).toBe('published');
  });

  it('keeps its place, and ends before the transaction does though another has thrown', async () => {
    const { page } = await draftPage(app);
    const steps = [];
    rules.prepended = () => (steps.push('prepended'), fail());
    rules.plain = async ({ manager }) => {
      steps.push('plain');
      await manager.query('SELECT pg_sleep(0.05)');
      steps.push(manager.queryRunner.isTransactionActive);
      await manager.update(Page, page.id, { title: 'By the rule' });
    };
    await expect(app.publishing.publish(page)).rejects.toBe(DOWN);
    expect(steps).toEqual(['prepended', 'plain', true]);
    expect((await app.manager.findOneBy(Page, { id: page.id })).title).toBe('page');
  });

  it('is told in the log if it refuses after it has returned', async () => {
    const errors = logged('error');
    const asked = heard(app, 'content.publishing');
    await publishedPage(app);
    asked[0].refuse('Not approved.');
    expect(errors).toEqual([expect.stringMatching(/too late to stop the action: Not approved/)]);
  });

  it("still has its errors caught by Nest for the application's own events", async () => {
    const errors = logged('error');
    rules = { other: fail, wildcard: fail };
    for (const emitter of app.nest.get(EventEmitter2, { each: true })) {
      await emitter.emitAsync('order.placed');
      await emitter.emitAsync('content.viewed');
    }
    expect(errors).toEqual([DOWN.message, DOWN.message, DOWN.message]);
  });
});

describe('while Nest has not subscribed the listeners', () => {
  const publishNew = async (publishing: PublishingService, { manager }: DataSource) => {
    const page = await manager.save(manager.create(Page, { title: 'Seed' }));
    return publishing.publish(page).then(
      ({ state }) => state,
      (error) => error.message,
    );
  };

  it('a rule is asked at boot, and other listeners hear nothing', async () => {
    const outcomes = [];
    @Injectable()
    class Seeder {
      constructor(
        private readonly publishing: PublishingService,
        private readonly dataSource: DataSource,
        private readonly events: EventEmitter2,
      ) {}
      async onModuleInit() {
        rules = { other: vi.fn() };
        outcomes.push(await publishNew(this.publishing, this.dataSource));
        rules.wildcard = fail;
        outcomes.push(await publishNew(this.publishing, this.dataSource));
        await this.events.emitAsync('order.placed');
      }
    }
    await boot({ imports: [PluginModule], providers: [Rules, Seeder] });
    expect(outcomes).toEqual(['published', DOWN.message]);
    expect(rules.other).not.toHaveBeenCalled();
  });

  it('a rule is asked after the shutdown has removed it', async () => {
    const outcomes = [];
    @Global()
    @Module({})
    class LateModule {
      onApplicationShutdown = async () => void outcomes.push(await late());
    }
    const app = await boot({ imports: [LateModule, PluginModule], providers: [Rules] });
    const plugin = app.nest.get(EventEmitter2, { each: true }).find((one) => one['wildcard']);
    const late: () => Promise<unknown> = async () => [
      plugin.listeners('content.publishing'),
      await publishNew(app.publishing, app.dataSource),
    ];
    rules.wildcard = fail;

    await app.close();
    expect(outcomes).toEqual([[[], DOWN.message]]);
  });

  it('a publish from a factory is refused, since the rule may not exist yet', async () => {
    const seed = { provide: 'seed', inject: [PublishingService, DataSource], useFactory: publishNew };
    const app = await boot({ providers: [Rules, seed] });
    expect(app.nest.get('seed')).toMatch(/still creating providers.*onModuleInit/);
  });
});

it('does not boot with a version of @nestjs/event-emitter that subscribes in another way', async () => {
  const prepare = (nest) => {
    const providers = [...nest.get(ModulesContainer).values()].flatMap(({ providers }) => [
      ...providers.values(),
    ]);
    providers.find(({ name }) => name === 'EventSubscribersLoader').instance.metadataAccessor = {};
  };
  await expectRefusal(() => boot({ prepare }), 'INVALID_OPTIONS', 'This version of @nestjs/event-emitter');
});
