import { ref } from 'nestjs-snapshots';
import { EntitySchema } from 'typeorm';
import { expect, it } from 'vitest';
import { boot } from '../support/application.js';
import { Block, Gallery, Page, seedPage } from '../support/site.js';
import { migrator, notes, reboot, valuesAt } from './migrator.js';

const text = { type: 'text' };
const note = ref('Note', 1);
const RELEASES = [{ release: '1.0.0' }, { release: '1.0.1' }];

/** Two releases, one of them copied, that hold the first value, and live and the draft with the second. */
async function site(first: string, second: string) {
  const app = await boot(notes({ body: text, extra: { type: 'text', default: 'x' } }));
  await app.manager.insert('Note', { body: first });
  await app.publishing.publish(note);
  await app.releases.create({ number: '1.0.0' });
  await app.releases.create({ number: '1.0.1', copy: true });
  await app.manager.update('Note', 1, { body: second });
  await app.publishing.publish(note);
  return app;
}

it('reads old points after a column is added, one dropped and one renamed', async () => {
  const app = await site('old', 'new');
  await app.sql(
    `ALTER TABLE note ADD rank integer NOT NULL DEFAULT 5, DROP extra; ALTER TABLE note RENAME body TO text`,
  );
  const next = await reboot(app, notes({ text, rank: { type: 'integer' } }));
  for (const point of RELEASES) {
    expect(await next.stages.run(point, () => next.manager.find('Note'))).toEqual([
      { id: 1, text: 'old', rank: 5 },
    ]);
  }
  expect(await valuesAt(next, 'live', 'text')).toEqual(['new']);
  expect((await next.publishing.status(note)).state).toBe('published');
});

it('starts an operation from what a plain migration did just before, with no boot between', async () => {
  const app = await site('old', 'new');
  await app.sql(`ALTER TABLE note ADD rank integer DEFAULT 5; ALTER TABLE note RENAME body TO text`);
  await (await migrator(app.url, (m) => m.transform('note', { text: 'text || rank' }))).up();
  const next = await reboot(app, notes({ text }));
  expect(await valuesAt(next, RELEASES[0], 'text')).toEqual(['old5']);
});

it('names the entity, the column and the operation when stored values no longer fit, and that operation mends it', async () => {
  const app = await site('ten', '11');
  await app.sql('ALTER TABLE note ALTER body TYPE integer USING body::integer');
  const next = await reboot(app, notes({ body: { type: 'integer' } }));
  expect(await valuesAt(next, 'live', 'body')).toEqual([11]);
  for (const point of RELEASES) {
    await expect(valuesAt(next, point, 'body')).rejects.toMatchObject({
      code: 'TYPE_MISMATCH',
      message: expect.stringMatching(/Note\.body .* convertHistory\("note", .* in a SnapshotMigration/),
    });
  }

  const mend = { type: 'integer', using: "CASE body WHEN 'ten' THEN 10 END" };
  await (await migrator(app.url, (m) => m.changeType('note', 'body', mend))).up();
  for (const point of RELEASES) expect(await valuesAt(next, point, 'body')).toEqual([10]);
  expect(await valuesAt(next, 'live', 'body')).toEqual([11]);
  expect((await next.publishing.status(note)).state).toBe('published');
});

it.each([
  ['its table stays', undefined],
  ['a plain migration drops its table', (app) => app.sql('DROP TABLE page CASCADE')],
  [
    'dropTable drops its table',
    async (app) => (await migrator(app.url, (m) => m.dropColumn('block', 'pageId').dropTable('page'))).up(),
  ],
])('keeps the history of an entity that has left the code, when %s', async (_, drop) => {
  const app = await boot();
  const { page, block } = await seedPage(app);
  const { snapshot } = await app.publishing.publish(page);
  await app.releases.create({ number: '1.0.0', copy: true });
  await app.manager.update(Page, page.id, { title: 'Later' });
  await drop?.(app);

  const next = await reboot(app, withoutPage());
  const blockRef = ref('Block', block.id);
  await next.sql(`UPDATE block SET text = 'Edited'`);
  await next.events.emitAsync('formSubmitted.save', { record: blockRef });
  expect((await next.history.revisions(ref('Page', page.id))).items.map(({ data }) => data.title)).toEqual([
    'Later',
    'Home',
  ]);
  expect((await next.history.snapshots(blockRef)).items).toMatchObject([
    { message: 'Saved' },
    { id: snapshot.id, origin: { type: 'Page', title: 'Home' } },
  ]);
  expect(await next.publishing.getActivityFeed(blockRef)).toMatchObject([{ action: 'MODIFIED' }]);
  expect((await next.releases.compare('1.0.0', 'draft')).items.map(({ type }) => type)).toEqual([
    'Block',
    'Page',
  ]);
  await next.releases.restore('1.0.0');
  expect(await next.sql('SELECT text FROM block')).toEqual([{ text: 'Home block' }]);
});

it('breaks no feed of an owner when what it owned leaves the code', async () => {
  const app = await boot();
  const { page, block, gallery } = await seedPage(app);
  const { snapshot } = await app.publishing.publish(page);
  await app.manager.update(Gallery, gallery.id, { name: 'Renamed' });
  await app.manager.update(Block, block.id, { text: 'Edited' });
  await app.sql(
    'DROP TABLE gallery_images_image, gallery, image CASCADE; ALTER TABLE block DROP "galleryId"',
  );

  const next = await reboot(app, withoutPage());
  const blockRef = ref('Block', block.id);
  expect(await next.publishing.getActivityFeed(blockRef, { from: { snapshot: snapshot.id } })).toMatchObject([
    { subject: { title: 'Edited' }, action: 'MODIFIED' },
  ]);
  expect((await next.history.snapshot(snapshot.id)).items.map(({ type }) => type)).toContain('Gallery');
});

function withoutPage() {
  const entity = new EntitySchema<object>({
    name: 'Block',
    columns: { id: { type: 'integer', primary: true, generated: true }, text: { type: 'text' } },
  });
  return { entities: [entity], options: { content: [{ entity, title: 'text' }] } };
}
