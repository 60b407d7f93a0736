import { ref } from 'nestjs-snapshots';
import { expect, it } from 'vitest';
import { expectRefusal } from '../support/observations.js';
import { openTenants, POLICIES, Report } from './support/tenants.js';

const CHIEF = { type: 'User', id: 'chief' };
const report = ref(Report, 1);

async function openReview(rights: string) {
  const { app, owner } = await openTenants(rights, { review: {} });
  const { id } = await app.batches.create({ name: 'For review' });
  const approve = () => app.authors.run(CHIEF, () => app.batches.approve(id));
  return { app, owner, id, approve };
}

it('refuses the approval of a row that the reviewer may not read', async () => {
  const { app, owner, id, approve } = await openReview(POLICIES);
  await owner.sql("UPDATE label SET title = 'SECRET edited' WHERE id = 2");
  await app.batches.add(id, report);
  await expectRefusal(approve, 'FORBIDDEN', 'Approving');

  await app.batches.add(id, report, { properties: ['title'] });
  expect((await approve()).state).toBe('approved');
  expect((await app.batches.publish(id)).changeCount).toBe(1);
});

it('refuses the approval of a column that the reviewer may not read', async () => {
  const { app, owner, id, approve } = await openReview(
    'REVOKE SELECT ON report FROM @role; GRANT SELECT (id, tenant, title) ON report TO @role',
  );
  await app.batches.add(id, report);
  await expectRefusal(approve, 'FORBIDDEN', 'Approving');

  await app.batches.add(id, report, { properties: ['title'] });
  expect((await approve()).state).toBe('approved');

  await owner.sql("INSERT INTO report VALUES (5, 'a', 'new', 'SECRET')");
  await app.batches.add(id, ref(Report, 5));
  await expectRefusal(approve, 'FORBIDDEN', 'Approving');
});
