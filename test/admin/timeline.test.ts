import { PruneService, ref } from 'nestjs-snapshots';
import { DataSource } from 'typeorm';
import { afterAll, beforeAll, describe, expect, it } from 'vitest';
import { moduleDatabase } from '../support/application.js';
import { Block, Image, Page, seedPage, SITE } from '../support/site.js';
import {
  type Admin,
  at,
  bootAdmin,
  EDITOR_A,
  EDITOR_B,
  link,
  publishedPage,
  startAdmin,
} from './support/admin.js';
import { moveFirstAndEdit, NEWSROOM, publishedStory } from './support/newsroom.js';

let app: Admin;
let hidden: { id: number }[] = [];
beforeAll(async () => {
  app = await startAdmin('Express', {
    entities: [...SITE, ...NEWSROOM],
    admin: {
      authorize: ({ record }) =>
        !hidden.some((one) => one.constructor.name === record?.type && one.id === record.id),
      previewUrl: (_, point) => `/preview/${encodeURIComponent(JSON.stringify(point))}`,
    },
  });
});
afterAll(() => app.close());

const entriesOf = async (record, query = '', on = app) =>
  (await on.get(`record/timeline?${at(record)}${query}`)).items;

/** One line for each entry: what it is, who did it, and each change with its own author. */
const outline = (entries) =>
  entries.map(({ effect, author }) =>
    [
      `${effect.action ?? effect.kind} by ${author?.id ?? 'nobody'}`,
      ...effect.changes.map(
        (change) => `${change.action} ${change.title} by ${change.author?.id ?? 'nobody'}`,
      ),
    ].join(', '),
  );

const titlesAt = async (record, point: string, on = app) => {
  const { root } = await on.get(`record/content?${at(record)}&point=${point}`);
  return [root.title, ...root.children.map(({ title }) => title)];
};

const write = (author, record, values) =>
  app.authors.run(author, () => app.manager.update(record.constructor, record.id, values));
const save = (author, record) =>
  app.authors.run(author, () => app.events.emitAsync('formSubmitted.save', { record }));

it('has an entry for the rows that were there before the module, to compare with and roll back to', async () => {
  const url = await moduleDatabase();
  const bare = await new DataSource({
    type: 'postgres',
    url,
    entities: SITE,
    synchronize: true,
  }).initialize();
  const { page, block } = await seedPage(bare, 'Original').finally(() => bare.destroy());
  const adopted = await bootAdmin('Express', { url });
  await adopted.edit(block, { text: 'Rewritten' });
  await adopted.publishing.publish(page);

  const entries = await entriesOf(page, '', adopted);
  expect(entries.map(({ effect }) => effect.action ?? effect.kind)).toEqual([
    'publish',
    'snapshot',
    'baseline',
  ]);
  const { point } = entries.at(-1).effect;
  const { root } = await adopted.get(`record/diff?${at(page)}&from=${point}`);
  expect(root.children[0].fields).toMatchObject([{ from: 'Original block', to: 'Rewritten' }]);

  await adopted.post(`record/rollback?${at(page)}`, { point });
  expect((await adopted.manager.findOneBy(Block, { id: block.id })).text).toBe('Original block');
  expect((await entriesOf(page, '', adopted))[0].effect).toMatchObject({
    action: 'rollback',
    source: 'baseline',
  });
});

describe('authors', () => {
  it('gives an edit that had no event to its own author, and not to whoever saves next', async () => {
    const { page, block } = await publishedPage(app, 'Credit');
    await write(EDITOR_B, block, { text: 'By B' });
    await write(EDITOR_A, page, { title: 'By A' });
    await save(EDITOR_A, page);

    const [saved, edited] = await entriesOf(page);
    expect(outline([saved, edited])).toEqual([
      'snapshot by a, MODIFIED By A by a',
      'edit by b, MODIFIED By B by b',
    ]);
    expect([saved.effect.isOwn, edited.effect.isOwn]).toEqual([true, false]);
    expect(await titlesAt(page, edited.effect.point)).toEqual(['Credit', 'By B']);
    expect(await titlesAt(page, saved.effect.before)).toEqual(['Credit', 'By B']);
  });

  it("keeps one author's edit apart when another then saves the same record", async () => {
    const { page, block } = await publishedPage(app, 'Same');
    await write(EDITOR_B, block, { text: 'First' });
    await write(EDITOR_A, block, { text: 'Second' });
    await save(EDITOR_A, block);
    expect(outline(await entriesOf(page)).slice(0, 2)).toEqual([
      'snapshot by a, MODIFIED Second by a',
      'edit by b, MODIFIED First by b',
    ]);
  });

  it('names the editor of each change that a publish puts live', async () => {
    const { page, block } = await publishedPage(app, 'Approved');
    await write(EDITOR_B, block, { text: 'Written' });
    await app.post(`record/publish?${at(page)}`, { message: 'Checked' });
    const entries = await entriesOf(page);
    expect(outline(entries).slice(0, 2)).toEqual([
      'publish by a, PUBLISHED Written by b',
      'edit by b, MODIFIED Written by b',
    ]);
    expect(entries.map(({ effect }) => effect.note)).toEqual(['Checked', null, null, null]);
  });
});

describe('edits with no event', () => {
  it('joins the writes of one author, and in their run starts a new step when a record changes again', async () => {
    const { page, block, image } = await publishedPage(app, 'Joined');
    await write(EDITOR_B, page, { title: 'One' });
    await write(EDITOR_B, page, { title: 'Two' });
    await write(EDITOR_B, block, { text: 'Three' });
    await app.sql(`UPDATE image SET caption = 'Four' WHERE id = $1`, [image.id]);
    const entries = await entriesOf(page);
    expect(outline(entries).slice(0, 2)).toEqual([
      'edit by nobody, MODIFIED Four by nobody',
      'edit by b, MODIFIED Two by b, MODIFIED Three by b',
    ]);
    expect(outline(await entriesOf(page, `&run=${entries[1].effect.run}`))).toEqual([
      'edit by b, MODIFIED Two by b, MODIFIED Three by b',
      'edit by b, MODIFIED One by b',
    ]);
  });

  it('lists a deletion and a move, but nothing that happened to a record while it was elsewhere', async () => {
    const { page, block } = await publishedPage(app, 'Left');
    const other = await publishedPage(app, 'Arrived');
    await write(EDITOR_A, block, { pageId: other.page.id });
    await write(EDITOR_B, block, { text: 'Elsewhere' });
    await app.authors.run(EDITOR_A, () => app.manager.delete(Block, block.id));

    expect(outline(await entriesOf(page)).slice(0, 2)).toEqual([
      'edit by a, MODIFIED Left block by a',
      expect.stringMatching(/^publish/),
    ]);
    expect(outline(await entriesOf(other.page)).slice(0, 3)).toEqual([
      'edit by a, DELETED Elsewhere by a',
      'edit by b, MODIFIED Elsewhere by b',
      'edit by a, MODIFIED Left block by a',
    ]);
  });

  it('lists the edits of an image from the time that it was linked', async () => {
    const { page, gallery } = await publishedPage(app, 'Linked');
    const image = await app.manager.save(app.manager.create(Image, { caption: 'Loose' }));
    await write(EDITOR_B, image, { caption: 'Still loose' });
    await app.authors.run(EDITOR_A, () => link(app, gallery, image));
    await write(EDITOR_B, image, { caption: 'Inside' });
    expect(outline(await entriesOf(page)).slice(0, 3)).toEqual([
      'edit by b, MODIFIED Inside by b',
      'edit by a, ADDED Inside by a',
      expect.stringMatching(/^publish/),
    ]);
  });

  it('counts the records that a move has shifted, and lists the edit', async () => {
    const story = await publishedStory(app, { title: 'Long' }, 500);
    await moveFirstAndEdit(app, story, 500);
    await app.publishing.publish(story);
    const [published, edited] = await entriesOf(story);
    for (const { effect } of [published, edited]) {
      expect([effect.reordered, effect.changes.map(({ title }) => title)]).toEqual([499, ['Section seven']]);
    }
  });

  it('leaves out what the user may not see', async () => {
    const { page, block } = await publishedPage(app, 'Guarded');
    await write(EDITOR_B, block, { text: 'Secret' });
    await app.publishing.publish(page);
    hidden = [block];
    const entries = await entriesOf(page).finally(() => (hidden = []));
    expect(JSON.stringify(entries)).not.toMatch(/Secret|Guarded block/);
    expect(entries.map(({ effect }) => effect.action ?? effect.kind)).toEqual(['publish', 'publish', 'edit']);
  });
});

describe('an entry that changed live', () => {
  it('leads to what was live, when only one block was published', async () => {
    const { page, block } = await publishedPage(app, 'Partly');
    await app.edit(page, { title: 'Unpublished title' });
    await app.edit(block, { text: 'Published text' });
    await app.publishing.publish(block);

    const [{ effect, previewUrl }] = await entriesOf(page);
    expect(await titlesAt(page, effect.point)).toEqual(['Partly', 'Published text']);
    expect(await titlesAt(page, effect.before)).toEqual(['Partly', 'Partly block']);
    expect(JSON.parse(decodeURIComponent(previewUrl.slice(9)))).toEqual({
      at: expect.any(String),
      stage: 'live',
    });
  });

  it("leads to what was live after a release was restored, and names no other page's records", async () => {
    const { page, block } = await publishedPage(app, 'Mine');
    const other = await publishedPage(app, 'Theirs');
    await app.releases.create({ number: '1.0.0' });
    await app.edit(block, { text: 'Mine later' });
    await app.edit(other.block, { text: 'Theirs later' });
    await app.publishing.publish([page, other.page]);
    await app.releases.restore('1.0.0', { to: 'live' });

    const [{ effect }] = await entriesOf(page);
    expect(effect).toMatchObject({ action: 'release', stage: 'live', source: 'release:1.0.0', note: null });
    expect(effect.changes.map(({ title }) => title)).toEqual(['Mine block']);
    expect(await titlesAt(page, effect.point)).toEqual(['Mine', 'Mine block']);
  });

  it('says that the record is not there after an unpublish', async () => {
    const { page } = await publishedPage(app, 'Withdrawn');
    await app.publishing.unpublish(page);
    const [{ effect, previewUrl }] = await entriesOf(page);
    expect([effect.action, effect.exists, previewUrl]).toEqual(['unpublish', false, null]);
    expect(await titlesAt(page, effect.before)).toEqual(['Withdrawn', 'Withdrawn block']);
  });
});

it('says what each way back went to, whether the page or the application did it', async () => {
  const { page, block, first } = await publishedPage(app, 'Back');
  await app.edit(page, { title: 'Forth', slug: 'forth' });
  await app.post(`record/rollback?${at(page)}`, { point: 'live', properties: ['title'] });
  expect(await app.manager.findOneBy(Page, { id: page.id })).toMatchObject({ title: 'Back', slug: 'forth' });
  await app.history.rollback(page, { snapshot: first }, { message: 'A mistake' });
  await app.edit(block, { text: 'Unwanted' });
  await app.publishing.revertToLive(page);
  await app.manager.delete(Page, page.id);
  await app.history.restore(ref(Page, page.id));

  const effects = (await entriesOf(page)).map(({ effect }) => effect).filter(({ action }) => action);
  expect(effects.map(({ action, source, properties, note }) => [action, source, properties, note])).toEqual([
    ['restore', null, [], null],
    ['discard', null, [], null],
    ['rollback', `snapshot:${first}`, [], 'A mistake'],
    ['rollback', 'live', ['title'], null],
    ['publish', null, [], null],
  ]);
});

it('filters by author, by time and to what was published', async () => {
  const { page, block } = await publishedPage(app, 'Filtered');
  await write(EDITOR_A, block, { text: 'Quiet' });
  await app.sql('SELECT pg_sleep(0.005)');
  await app.edit(page, { title: 'Loud' });
  const all = await entriesOf(page);
  const kinds = async (query: string) =>
    (await entriesOf(page, query)).map(({ effect }) => effect.action ?? effect.kind);

  expect(await kinds('&author=a')).toEqual(['edit', 'publish']);
  expect(await kinds('&published=true')).toEqual(['publish']);
  expect(await kinds(`&from=${all[0].createdAt}`)).toEqual(['snapshot']);
  expect(await kinds(`&to=${all[1].createdAt}`)).toEqual(['edit', 'publish', 'edit']);
});

it('gives the same entries in pages of any size, each with a point before it', async () => {
  const { page, block } = await publishedPage(app, 'Paged');
  for (let turn = 0; turn < 210; turn++) {
    await app.edit(page, { title: `Title ${turn}` });
    if (turn % 3 === 0) await write(EDITOR_A, block, { text: `Text ${turn}` });
  }
  const whole = await entriesOf(page, '&limit=1000');
  expect(whole).toHaveLength(210 + 70 + 2);
  expect(whole.filter(({ effect }) => effect.before === null)).toEqual([]);

  const paged = [];
  for (let cursor = ''; cursor !== null;) {
    const { items, next } = await app.get(`record/timeline?${at(page)}&limit=47${cursor}`);
    paged.push(...items);
    cursor = next && `&cursor=${next}`;
  }
  expect(paged).toEqual(whole);
});

it('does not call an edit a creation when the states before it have been pruned', async () => {
  const pruned = await bootAdmin('Express');
  const image = await pruned.manager.save(pruned.manager.create(Image, { caption: 'First' }));
  for (const caption of ['Second', 'Third']) await pruned.manager.update(Image, image.id, { caption });
  await pruned.nest.get(PruneService).prune({ keepLast: 1, includePending: true });
  expect(outline(await entriesOf(image, '', pruned))[0]).toBe('edit by nobody, MODIFIED Third by nobody');
});

it('refuses an exact point that has not come yet, as a release of it would change', async () => {
  const { status, body } = await app.post('releases', {
    number: '9.0.0',
    from: 'draft:2020-01-01T00:00:00Z~999999999',
  });
  expect([status, body.code, body.field]).toEqual([400, 'INVALID_POINT', 'from']);
});
