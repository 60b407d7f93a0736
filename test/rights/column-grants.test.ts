import { ref } from 'nestjs-snapshots';
import { expect, it } from 'vitest';
import { expectRefusal } from '../support/observations.js';
import { Label, openTenants, Report } from './support/tenants.js';

const WITHOUT_REMARK =
  'REVOKE SELECT ON report FROM @role; GRANT SELECT (id, tenant, title) ON report TO @role';

it('a column that the role may not read in the draft cannot be read at any point', async () => {
  const { app, points } = await openTenants(WITHOUT_REMARK);
  await expect(app.manager.find(Report)).rejects.toThrow('permission denied');
  for (const point of points) {
    await app.stages.run(point, async () => {
      expect(await app.manager.find(Report, { select: { id: true, title: true }, where: { id: 1 } })).toEqual(
        [{ id: 1, title: 'own' }],
      );
      for (const read of [
        () => app.manager.find(Report),
        () => app.sql("SELECT id FROM report WHERE remark = 'remark'"),
        () => app.sql('SELECT to_jsonb(report) FROM report'),
        () => app.sql(`SELECT r.* FROM ${app.stages.tableName(Report)} r`),
      ]) {
        await expectRefusal(read, 'FORBIDDEN', 'permission denied for the column remark of report');
      }
    });
  }
});

it('the services and the history page leave that column out', async () => {
  const { app, published } = await openTenants(WITHOUT_REMARK);
  const report = ref(Report, 1);
  for (const answer of [
    await app.history.revisions(report),
    await app.history.getAtSnapshot(report, { snapshot: published }),
    await app.history.getAtSnapshot(report, 'draft'),
    await app.history.diff(report, 'live', 'draft'),
    await app.releases.compare({ release: '1.0.0' }, 'draft'),
    await app.get('record/diff?type=Report&id=1'),
    await app.get('record/content?type=Report&id=1&point=live'),
  ]) {
    expect(JSON.stringify(answer)).toContain('"own');
    expect(JSON.stringify(answer)).not.toContain('remark');
  }
});

it('a right that is revoked later ends with the next statement', async () => {
  const { app, change } = await openTenants('SELECT');
  const labels = () => app.stages.run('live', () => app.manager.count(Label));
  expect(await labels()).toBe(2);
  await change('REVOKE SELECT ON label FROM @role');
  await expectRefusal(labels, 'FORBIDDEN', 'permission denied for the table label');
});

it('install --grant does not widen a right to single columns', async () => {
  const { app, change } = await openTenants(WITHOUT_REMARK);
  await change(`SELECT snapshots.grant_to('@role', '[{"name": "report"}]')`);
  await expect(app.sql('SELECT remark FROM report')).rejects.toThrow('permission denied');
});
