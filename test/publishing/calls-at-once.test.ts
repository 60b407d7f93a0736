import { AsyncResource } from 'node:async_hooks';
import { ref } from 'nestjs-snapshots';
import type { EntityManager } from 'typeorm';
import { describe, expect, it, onTestFinished, vi } from 'vitest';
import { type Application, boot } from '../support/application.js';
import { heard, outcomesOf, statesOf } from '../support/scenes.js';
import { Page } from '../support/site.js';
import { addPages } from '../support/work.js';

type Transact = (app: Application, work: (manager: EntityManager) => Promise<unknown>) => Promise<unknown>;

const PAGES = [1, 2, 3].map((id) => ref(Page, id));

const TRANSACTIONS: Record<string, Transact> = {
  "the application's transaction": (app, work) => app.manager.transaction(work),
  guard: (app, work) => app.publishing.guard(PAGES[0], {}, work),
  'guard, in a transaction': (app, work) =>
    app.manager.transaction((manager) => app.publishing.guard(PAGES[0], { manager }, work)),
};

/** With one connection, the next statement would meet a transaction that was left open. */
async function start(): Promise<Application> {
  const app = await boot({ typeorm: { poolSize: 1 } });
  await addPages(app, 3);
  return app;
}

describe.each(Object.entries(TRANSACTIONS))('calls at once in %s', (_, transact) => {
  it('all take effect', async () => {
    const app = await start();
    const published = heard(app, 'content.published');
    await transact(app, (manager) =>
      Promise.all(PAGES.map((page) => app.publishing.publish(page, { manager }))),
    );
    expect(await statesOf(app, ...PAGES)).toEqual(['published', 'published', 'published']);
    await expect.poll(() => published).toHaveLength(3);
  });

  it('are not undone by a dry run or a failure among them', async () => {
    const app = await start();
    await transact(app, async (manager) => {
      const calls = [{ dryRun: true }, {}, { ifMatch: 'old' }].map((options, place) =>
        app.publishing.publish(PAGES[place], { ...options, manager }),
      );
      expect(await outcomesOf(calls)).toEqual(['CONFLICT', 'done', 'done']);
    });
    expect(await statesOf(app, ...PAGES)).toEqual(['draft', 'published', 'draft']);
  });

  it.each(['a dry run', 'a refusal'])('cannot commit once %s has undone a write beside it', async (kind) => {
    const app = await start();
    const retitle = (manager: EntityManager, id: number) => manager.update(Page, id, { title: 'new' });
    let duringCall: () => Promise<unknown>;
    app.events.on('content.publishing', async ({ refuse }) => {
      await duringCall();
      if (kind === 'a refusal') refuse('No.');
    });
    const tryOut = (manager: EntityManager) =>
      outcomesOf([app.publishing.publish(PAGES[0], { dryRun: kind === 'a dry run', manager })]);

    const beside = transact(app, async (manager) => {
      // So the write belongs to the transaction's own code, and not to the listener.
      duringCall = AsyncResource.bind(() => retitle(manager, 2));
      await tryOut(manager);
    });
    await expect(beside).rejects.toMatchObject({
      code: 'REFUSED',
      message: expect.stringContaining('undone a write'),
    });

    await transact(app, async (manager) => {
      duringCall = () => retitle(manager, 1);
      await retitle(manager, 3);
      await tryOut(manager);
    });
    expect(await app.manager.findBy(Page, { title: 'new' })).toMatchObject([{ id: 3 }]);
  });

  it('still cannot commit after a later nested transaction has been rolled back', async () => {
    const app = await start();
    const beside = transact(app, async (manager) => {
      const retitle = AsyncResource.bind(() => manager.update(Page, 2, { title: 'new' }));
      app.events.on('content.publishing', retitle);
      await app.publishing.publish(PAGES[0], { dryRun: true, manager });
      await Promise.allSettled([
        manager.transaction(() => Promise.reject(new Error('Optional work failed.'))),
      ]);
    });
    await expect(beside).rejects.toMatchObject({
      code: 'REFUSED',
      message: expect.stringContaining('undone a write'),
    });
  });

  it.each([{ ifMatch: 'old' }, { unknown: true }])(
    'are all undone if %j fails the transaction',
    async (wrong) => {
      const app = await start();
      const published = heard(app, 'content.published');
      let calls: Promise<unknown>[];
      const failing = transact(app, async (manager) => {
        await manager.update(Page, 1, { title: 'undone' });
        calls = [{}, wrong, {}].map((options, place) =>
          app.publishing.publish(PAGES[place], { ...options, manager }),
        );
        await Promise.all(calls);
      });
      await expect(failing).rejects.toMatchObject({
        code: expect.stringMatching(/CONFLICT|INVALID_ARGUMENT/),
      });
      await Promise.allSettled(calls);

      expect(await statesOf(app, ...PAGES)).toEqual(['draft', 'draft', 'draft']);
      expect([await app.manager.countBy(Page, { title: 'undone' }), published]).toEqual([0, []]);
    },
  );
});

it('lets a bound function make a call inside the call that awaits it', async () => {
  const app = await start();
  const publish = app.stages.bind((manager: EntityManager) => app.publishing.publish(PAGES[1], { manager }));
  // With the clock stopped, no wait for a turn ends by itself.
  const clock = vi.spyOn(performance, 'now').mockReturnValue(performance.now());
  onTestFinished(() => clock.mockRestore());
  await TRANSACTIONS['guard, in a transaction'](app, publish);
  expect(await statesOf(app, PAGES[1])).toEqual(['published']);
});

it('lets code that has lost its async context do so in the end', async () => {
  const app = await start();
  const publish = AsyncResource.bind((manager: EntityManager) =>
    app.publishing.publish(PAGES[1], { manager }),
  );
  await TRANSACTIONS['guard, in a transaction'](app, publish);
  expect(await statesOf(app, PAGES[1])).toEqual(['published']);
});
