import { ref } from 'nestjs-snapshots';
import { expect, it } from 'vitest';
import { schedules } from '../support/maintenance.js';
import { expectRefusal } from '../support/observations.js';
import { Line, openTenants, POLICIES, Report } from './support/tenants.js';

it('shows a tenant only its own rows in a preview or a patched release, and only its own batches', async () => {
  const { app, owner } = await openTenants(POLICIES);
  const [own, foreign] = [ref(Report, 1), ref(Report, 2)];
  const { id: batch } = await owner.batches.create({ name: 'SECRET' });
  for (const record of [own, foreign]) await owner.batches.add(batch, record);
  const preview = await owner.previews.create({ batch });
  await owner.releases.create({
    number: '2.0.0',
    with: [own, foreign].map((record) => ({ record, from: 'draft' })),
  });

  for (const point of [{ batch }, { preview: preview.token }, { release: '2.0.0' }]) {
    const read = async () => [
      ...(await app.manager.find(Report, { order: { id: 'ASC' } })),
      ...(await app.sql(`SELECT title FROM ${app.stages.tableName(Line)} line ORDER BY id`)),
    ];
    const titles = (await app.stages.run(point, read)).map(({ title }) => title);
    expect(titles).toEqual(['own edited', 'gone', 'own edited', 'gone']);
  }

  const { id } = await app.batches.create({ name: 'own' });
  await app.batches.add(id, own);
  expect((await app.batches.list()).items.map(({ name }) => name)).toEqual(['own']);
  expect(JSON.stringify(await app.batches.get(id))).not.toContain('SECRET');
  for (const call of [
    () => app.batches.add(id, foreign),
    () => app.batches.get(batch),
    () => app.batches.publish(batch),
    () => app.batches.discard(batch),
    () => app.previews.create({ batch }),
    () => app.previews.create({ record: foreign }),
    () => app.previews.revoke(preview.id),
    () => app.releases.create({ number: '3.0.0', with: [{ record: foreign }] }),
  ])
    await expectRefusal(call, 'NOT_FOUND', /./);
  expect(await app.batches.publish(id)).toMatchObject({ changeCount: 2 });
});

it('holds an embargo against a tenant, and names no schedule that is hidden from it', async () => {
  const { app, owner } = await openTenants(POLICIES);
  const own = ref(Report, 1);
  const { id: batch } = await owner.batches.create({ name: 'SECRET' });
  for (const record of [own, ref(Report, 2)]) await owner.batches.add(batch, record);
  await schedules(owner).publishBatch(batch, { at: new Date('2999-01-01') });

  const error = await app.publishing.publish(own).catch((thrown) => thrown);
  expect(error.message).toContain('wait for a schedule that is hidden from you.');
  expect(error.details.schedule).toBeNull();
  const { conflicts, schedules: listed } = await app.publishing.publish(own, { force: true });
  expect(conflicts.map(({ schedule }) => schedule)).toEqual([null, null]);
  expect(listed).toEqual([]);
});
