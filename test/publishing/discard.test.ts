import { expect, it, vi } from 'vitest';
import { boot } from '../support/application.js';
import { Block, seedPage } from '../support/site.js';

it('waits for a publish that is under way, and then has nothing to discard', async () => {
  const app = await boot();
  const { page } = await seedPage(app);
  await app.publishing.publish(page);
  await app.manager.insert(Block, { text: 'Later', pageId: page.id });

  const { discarding } = await app.manager.transaction(async (manager) => {
    await app.publishing.publish(page, { manager });
    const started = app.publishing.revertToLive(page, { manager: app.manager });
    const waiting = `SELECT FROM pg_stat_activity WHERE datname = current_database() AND wait_event_type = 'Lock'`;
    await vi.waitFor(async () => expect(await app.sql(waiting)).toHaveLength(1), { timeout: 10_000 });
    return { discarding: started };
  });

  expect((await discarding).changeCount).toBe(0);
  expect(await app.manager.count(Block)).toBe(2);
});
