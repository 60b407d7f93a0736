import { ref } from 'nestjs-snapshots';
import { describe, expect, it } from 'vitest';
import { boot } from '../support/application.js';
import { doctor } from '../support/maintenance.js';
import { expectRefusal } from '../support/observations.js';
import { outline, publishedPage, statesOf } from '../support/scenes.js';
import { Block } from '../support/site.js';

const OFF = 'ALTER TABLE block DISABLE TRIGGER USER';
const ON = 'ALTER TABLE block ENABLE TRIGGER USER';
const EDIT = `UPDATE block SET text = 'unseen'`;

describe('while the draft may have writes that no trigger saw', () => {
  it.each([
    ['disabled', `${OFF}; ${EDIT}`],
    ['dropped', `DROP TRIGGER snapshots_capture_update ON block; ${EDIT}`],
    ['enabled again', `${OFF}; ${EDIT}; ${ON}`],
  ])('every call that takes the log for the draft is refused: triggers %s', async (_, sql) => {
    const app = await boot();
    const { page, image, published } = await publishedPage(app);
    await app.releases.create({ number: '1.0.0' });
    const batch = await app.batches.create({ name: 'Launch' });
    await app.sql(sql);

    for (const call of [
      () => app.publishing.publish(page),
      () => app.publishing.publish(page, { dryRun: true }),
      () => app.publishing.status(page),
      () => app.publishing.pending(),
      () => app.publishing.getActivityFeed(page),
      () => app.publishing.getPublishableObjects(page),
      () => app.history.diff(page, 'live', 'draft'),
      () => app.publishing.revertToLive(page),
      () => app.history.rollback(page, published),
      () => app.batches.add(batch.id, page),
      () => app.previews.create({ record: page }),
      () => app.releases.create({ number: '2.0.0', from: 'draft' }),
      () => app.releases.restore('1.0.0', { to: 'draft' }),
    ]) {
      await expectRefusal(call, 'SCHEMA_DRIFT', 'The history of Block');
    }
    expect(await statesOf(app, image)).toEqual(['published']);
    await app.releases.create({ number: '1.0.1' });

    await doctor(app).repair();
    await app.publishing.publish(page);
    expect(await outline(app, page, 'live')).toBe('page: unseen [image]');
  });

  it('a record can still be taken off live', async () => {
    const app = await boot();
    const { page } = await publishedPage(app);
    await app.sql(`${OFF}; ${EDIT}`);
    await app.publishing.unpublish(page);
    expect(await outline(app, page, 'live')).toBeNull();
  });

  it('nothing is refused if the triggers are on again and have missed nothing', async () => {
    const app = await boot();
    const { page, block } = await publishedPage(app);
    await app.sql(`${OFF}; ${ON}; UPDATE block SET text = 'seen'`);
    await app.publishing.publish(ref(Block, block.id));
    expect(await outline(app, page, 'live')).toBe('page: seen [image]');
  });
});
