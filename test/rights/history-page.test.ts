import { expect, it } from 'vitest';
import { openTenants, POLICIES } from './support/tenants.js';

it("shows no other tenant's rows in the timeline, the pending list or a diff with titles", async () => {
  const { owner, app } = await openTenants(POLICIES);
  await owner.sql(`UPDATE label SET title = title || ' again'`);

  const timeline = await app.get('record/timeline?type=Report&id=1');
  const pending = await app.get('pending');
  const answers = [
    timeline,
    pending,
    await app.get('pending?type=Label'),
    await app.get(`record/content?type=Report&id=1&point=${timeline.items[0].effect.point}`),
    await app.get('record/diff?type=Report&id=1'),
    await app.get('record/content?type=Report&id=1'),
  ];
  expect(JSON.stringify(answers)).not.toContain('SECRET');
  expect(timeline.items[0].effect.changes.map(({ title }) => title)).toEqual(['own again']);
  expect(pending.items.map(({ title }) => title)).toEqual(['own edited', 'gone edited']);
  expect((await app.call('get', 'record/timeline?type=Report&id=2')).status).toBe(404);
});
