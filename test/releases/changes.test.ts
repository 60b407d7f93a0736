import { ref } from 'nestjs-snapshots';
import { expect, it } from 'vitest';
import { type Application, boot } from '../support/application.js';
import { begin } from '../support/scenes.js';
import { Block, Page } from '../support/site.js';
import { addPages } from '../support/work.js';

const differences = async (app: Application, from, to) =>
  (await app.releases.compare(from, to)).items.map(({ action, type, id }) => `${action} ${type} ${id}`);

it.each([0, 200])(
  'compares and restores a write that was open for %i ticks when the release was made',
  async (ticks) => {
    const app = await boot();
    await addPages(app, 2);
    const late = await begin(app);
    await late.manager.update(Block, 2, { text: 'late' });
    await app.sql(`SELECT nextval('snapshots.clock') FROM generate_series(1, ${ticks})`);
    await app.releases.create({ number: '1.0.0', from: 'draft' });
    await late.commit();

    expect(await differences(app, '1.0.0', 'draft')).toEqual(['MODIFIED Block 2']);
    await app.releases.restore('1.0.0');
    expect(await app.manager.findOneBy(Block, { id: 2 })).toMatchObject({ text: 'Block 2' });
  },
);

it('compares live with the draft where they differed before the release, and have matched since', async () => {
  const app = await boot();
  await addPages(app, 2);
  await app.publishing.publish([ref(Page, 1), ref(Page, 2)]);
  await app.sql(`UPDATE block SET text = 'edited'`);
  await app.releases.create({ number: '1.0.0', from: 'live' });
  await app.releases.create({ number: '2.0.0', from: 'draft' });
  await app.publishing.publish(ref(Page, 1));
  await app.publishing.revertToLive(ref(Page, 2));

  expect(await differences(app, '1.0.0', '2.0.0')).toEqual(['MODIFIED Block 1', 'MODIFIED Block 2']);
  expect(await differences(app, '1.0.0', 'draft')).toEqual(['MODIFIED Block 1']);
  expect(await differences(app, '2.0.0', 'live')).toEqual(['MODIFIED Block 2']);
});

it('pages through a comparison with more changes than it will sort', async () => {
  const app = await boot();
  await app.releases.create({ number: '1.0.0', from: 'draft' });
  await app.sql(`INSERT INTO image (caption) SELECT 'x' FROM generate_series(1, 50001)`);

  const first = await app.releases.compare('1.0.0', 'draft', { limit: 2 });
  const second = await app.releases.compare('1.0.0', 'draft', { limit: 2, cursor: first.next });
  expect([...first.items, ...second.items].map(({ id }) => id)).toEqual([1, 10, 100, 1000]);
});
