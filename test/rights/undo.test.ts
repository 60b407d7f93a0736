import { ref } from 'nestjs-snapshots';
import { expect, it } from 'vitest';
import { expectRefusal } from '../support/observations.js';
import { listed } from '../support/scenes.js';
import { Label, openTenants, POLICIES, Report } from './support/tenants.js';

it('an undo reaches only what the caller may see', async () => {
  const { owner, app } = await openTenants(POLICIES);
  const { changes } = await app.history.undo({ action: ['MODIFIED', 'DELETED'] });
  expect(listed(changes).join()).not.toContain('SECRET');
  expect(await owner.sql('SELECT title FROM report ORDER BY id')).toEqual(
    ['own', 'SECRET edited', 'gone'].map((title) => ({ title })),
  );

  const [hidden] = (await owner.history.snapshots(ref(Report, 2))).items;
  await expectRefusal(() => app.history.undo({ snapshot: hidden.id }), 'NOT_FOUND', 'no snapshot');

  const author = { type: 'Job', id: 'handover' };
  await owner.authors.run(author, () =>
    owner.sql(`UPDATE report SET tenant = 'a', title = 'new' WHERE id = 2`),
  );
  await expectRefusal(() => app.history.undo({ author, property: 'title' }), 'FORBIDDEN', 'Report');

  // A cascade would reach the row that the policy hides.
  const creator = { type: 'Job', id: 'labels' };
  await app.authors.run(creator, () => app.manager.insert(Label, { id: 9, tenant: 'a', title: 'new' }));
  await owner.sql(
    'CREATE TABLE usage (label integer REFERENCES label ON DELETE CASCADE); INSERT INTO usage VALUES (9)',
  );
  await expectRefusal(() => app.history.undo({ author: creator }), 'CONFLICT', 'Label 9');
});

it('a hotfix cannot hand a record to another tenant', async () => {
  const { app } = await openTenants(POLICIES);
  await expectRefusal(() => app.publishing.hotfix(ref(Report, 1), { tenant: 'b' }), 'FORBIDDEN', 'Report 1');
});
