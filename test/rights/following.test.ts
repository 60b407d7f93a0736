import { ChangeFeed, ref } from 'nestjs-snapshots';
import { expect, it } from 'vitest';
import { readAll, told } from '../feed/support/feed.js';
import { expectRefusal } from '../support/observations.js';
import { openTenants, POLICIES, Report } from './support/tenants.js';

it('shows a tenant its own part of the log and of the feed, and a subscriber all of the feed', async () => {
  const { app, owner } = await openTenants(`${POLICIES};
    REVOKE SELECT ON report FROM @role;
    GRANT SELECT (id, tenant, title) ON report TO @role`);

  const { items } = await app.history.log({ values: true });
  expect(JSON.stringify(items)).not.toMatch(/SECRET|remark/);
  expect([...new Set(items.map(({ subject }) => `${subject.type} ${subject.id}`))].sort()).toEqual([
    'Label 1',
    'Line 1',
    'Line 3',
    'Report 1',
    'Report 3',
  ]);
  expect(items.flatMap(({ target }) => target?.id ?? [])).toEqual([1, 1]);
  expect((await app.history.log({ property: 'remark' })).items).toEqual([]);
  await expectRefusal(() => app.history.log({ record: ref(Report, 2) }), 'NOT_FOUND', 'Report 2');

  expect((await readAll(app)).map((item) => told(item).affected)).toEqual([
    ['Label 1', 'Line 1', 'Line 3', 'Report 1', 'Report 3'],
  ]);
  const delivered = [];
  await app.nest.get(ChangeFeed).subscribe('all', (item) => delivered.push(item));
  await expect.poll(() => delivered, { timeout: 10_000 }).toEqual(await readAll(owner));
});

it('lets a tenant read past a large item that it may not see, which a subscriber gets', async () => {
  const { app, owner } = await openTenants(POLICIES);
  const feed = app.nest.get(ChangeFeed);
  const cursor = await feed.head();
  for (const rows of [`SELECT n, 'b', 'SECRET' FROM generate_series(100, 799) n`, `VALUES (3, 'a', 'own')`])
    await owner.stages.writeLive(() => owner.sql(`INSERT INTO label ${rows}`));

  expect((await feed.read({ cursor })).items.map((item) => told(item).affected)).toEqual([['Label 3']]);
  const sizes = [];
  await feed.subscribe('all', ({ affected }) => sizes.push(affected.length), { cursor });
  await expect.poll(() => sizes, { timeout: 10_000 }).toEqual([700, 1]);
});
