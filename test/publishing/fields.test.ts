import { ref, Versioned } from 'nestjs-snapshots';
import { Check, Column, Entity, PrimaryGeneratedColumn, UpdateDateColumn, VersionColumn } from 'typeorm';
import { describe, expect, it } from 'vitest';
import { prune } from '../support/maintenance.js';
import {
  addBlock,
  draftPage,
  heard,
  listed,
  mark,
  outline,
  publishedPage,
  shareApplication,
  statesOf,
} from '../support/scenes.js';
import { Block, Gallery, Page, SITE } from '../support/site.js';

class Seo {
  @Column('text', { default: '' }) title: string;
  @Column('text', { default: '' }) summary: string;
}

@Entity()
@Versioned()
@Check('"low" <= "high"')
class Offer {
  @PrimaryGeneratedColumn() id: number;
  @Column('varchar', { length: 10, default: 'first' }) first: string;
  @Column('text', { default: 'last' }) last: string;
  @Column('text', { generatedType: 'STORED', asExpression: `first || ' ' || last` }) whole: string;
  @Column('integer', { default: 1 }) low: number;
  @Column('integer', { default: 5 }) high: number;
  @Column('numeric', { precision: 6, scale: 2, default: 1 }) price: string;
  @Column('jsonb', { nullable: true }) extra: object | null;
  @Column('text', { array: true, default: '{}' }) tags: string[];
  @Column('bytea', { nullable: true }) bytes: Buffer | null;
  @Column('timestamptz', { nullable: true }) ends: Date | null;
  @Column('text', {
    default: 'a',
    transformer: { to: (list) => list?.join('|'), from: (text) => text?.split('|') },
  })
  codes: string[];
  @Column(() => Seo) seo: Seo;
  @VersionColumn() version: number;
  @UpdateDateColumn() updatedAt: Date;
}

const app = shareApplication({ entities: [...SITE, Offer] });
const live = (entity, { id }) => app.stages.run('live', () => app.manager.findOneBy<any>(entity, { id }));
const draft = (entity, { id }) => app.manager.findOneBy<any>(entity, { id });

async function publishedOffer() {
  const offer = await app.manager.save(new Offer());
  await app.publishing.publish(offer);
  return offer;
}

describe('a publish of some fields', () => {
  it('leaves the other fields and the owned records pending', async () => {
    const { page, block } = await publishedPage(app);
    await app.manager.update(Page, page.id, { title: 'rewrite', slug: 'moved' });
    await app.manager.update(Block, block.id, { text: 'rewrite' });
    const asked = heard(app, 'content.publishing');

    const result = await app.publishing.publish(page, { properties: ['slug'] });
    expect([result.state, listed(result.changes)]).toEqual(['modified', ['MODIFIED page']]);
    expect(await live(Page, page)).toMatchObject({ title: 'page', slug: 'moved' });
    expect(await outline(app, page, 'live')).toBe('page: block [image]');
    expect(asked).toMatchObject([{ properties: ['slug'], via: 'publish' }]);
    expect((await app.publishing.publish(page, { properties: ['slug'] })).changeCount).toBe(0);
    expect((await app.publishing.publish(page)).state).toBe('published');
  });

  it('shows the mixed row at no point of the draft', async () => {
    const { page } = await publishedPage(app);
    await app.manager.update(Page, page.id, { title: 'rewrite', slug: 'mixed' });
    const { snapshot } = await app.publishing.publish(page, { properties: ['slug'] });

    const at = (stage) => app.history.getAtSnapshot(page, { snapshot: snapshot.id, stage });
    expect([(await at('draft')).title, (await at('live')).title]).toEqual(['rewrite', 'page']);
    const { items } = await app.history.revisions(page);
    expect(items.map(({ version }) => version)).toEqual([3, 2, 1]);
  });

  it('works out generated columns, and keeps the checks of the table', async () => {
    const offer = await publishedOffer();
    await app.manager.update(Offer, offer.id, { first: 'A', last: 'SECRET', low: 7, high: 9 });
    await app.publishing.publish(offer, { properties: ['first'] });
    expect((await live(Offer, offer)).whole).toBe('A last');
    await expect(app.publishing.publish(offer, { properties: ['low'] })).rejects.toMatchObject({
      code: 'PUBLISH_BLOCKED',
    });
  });

  it('holds back the fields that except names, and publishes the rest of the graph', async () => {
    const { page, block } = await publishedPage(app);
    await app.manager.update(Page, page.id, { title: 'held', slug: 'goes' });
    await app.manager.update(Block, block.id, { text: 'held' });
    await addBlock(app, page, 'new');
    const except = [
      { record: page, properties: ['title'] },
      { record: block, properties: ['text'] },
    ];

    const { token } = await app.previews.create({ record: page, except });
    expect(await outline(app, page, { preview: token })).toBe('page: block [image], new');
    const { changes } = await app.publishing.publish(page, { except });
    expect(listed(changes)).toEqual(['CREATED new', 'MODIFIED page']);
    expect(await outline(app, page, 'live')).toBe('page: block [image], new');
    expect((await live(Page, page)).slug).toBe('goes');
  });

  it('holds back what only a held field owns', async () => {
    const { page, block } = await publishedPage(app);
    const { gallery } = await draftPage(app);
    await app.manager.update(Block, block.id, { text: 'goes', galleryId: gallery.id });
    const except = [{ record: block, properties: ['gallery'] }];

    expect(listed((await app.publishing.publish(page, { except })).changes)).toEqual(['MODIFIED goes']);
    expect([await outline(app, page, 'live'), await live(Gallery, gallery)]).toEqual([
      'page: goes [image]',
      null,
    ]);
  });

  it('does not let a batch bring back a gallery that was replaced while it waited', async () => {
    const { page, block, gallery } = await publishedPage(app);
    const batchOfPage = async () => {
      const { id } = await app.batches.create({ name: 'Waiting' });
      await app.batches.add(id, page);
      return id;
    };
    await app.manager.update(Page, page.id, { title: 'chosen' });
    const untouched = await batchOfPage();
    await app.manager.update(Gallery, gallery.id, { name: 'edited' });
    const edited = await batchOfPage();
    await app.manager.update(Block, block.id, { galleryId: (await draftPage(app)).gallery.id });
    await app.publishing.publish(block);

    await expect(app.batches.publish(edited)).rejects.toThrow(/Gallery \d+, which has been replaced/);
    expect(listed((await app.batches.publish(untouched)).changes)).toEqual(['MODIFIED chosen']);
    expect(await live(Gallery, gallery)).toBeNull();
  });

  it('does not leave a field that names an owned record which is not live', async () => {
    const { block } = await publishedPage(app);
    const gallery = await app.manager.save(app.manager.create(Gallery, { name: 'other' }));
    await app.manager.update(Block, block.id, { galleryId: gallery.id });
    await expect(app.publishing.publish(block, { properties: ['gallery'] })).rejects.toThrow(
      /Gallery \d+ is not live/,
    );
  });

  it('refuses a record that is not live or is deleted, and what is no field', async () => {
    const { page, block } = await draftPage(app);
    const publish = (record, options) => app.publishing.publish(record, options).catch(({ code }) => code);
    expect(await publish(page, { properties: ['title'] })).toBe('NOT_PUBLISHED');
    expect(await publish(page, { except: [{ record: block, properties: ['text'] }] })).toBe('NOT_PUBLISHED');
    for (const options of [
      { properties: [] },
      { properties: ['blocks'] },
      { properties: ['title'], except: [block] },
    ]) {
      expect(await publish(page, options)).toBe('INVALID_ARGUMENT');
    }
    await app.publishing.publish(page);
    await app.manager.delete(Block, block.id);
    expect(await publish(ref(Block, block.id), { properties: ['text'] })).toBe('PUBLISH_BLOCKED');
  });
});

describe('a hotfix', () => {
  it('writes live and the draft, and leaves the rewrite pending', async () => {
    const { page, block } = await publishedPage(app);
    await app.manager.update(Page, page.id, { slug: 'rewrite' });
    await app.manager.update(Block, block.id, { text: 'rewrite' });
    const [asked, told] = [heard(app, 'content.publishing'), heard(app, 'content.published')];

    const result = await app.publishing.hotfix(page, { title: 'fixed' }, { message: 'Typo' });
    expect(result).toMatchObject({
      keptInDraft: [],
      changeCount: 1,
      state: 'modified',
      snapshot: { message: 'Typo' },
    });
    expect(await outline(app, page, 'live')).toBe('fixed: block [image]');
    expect((await live(Page, page)).slug).toBe(page.slug);
    expect(await outline(app, page, 'draft')).toBe('fixed: rewrite [image]');
    expect(asked).toMatchObject([{ via: 'hotfix', values: { title: 'fixed' }, properties: ['title'] }]);
    expect(told).toHaveLength(1);
    expect((await app.publishing.publish(page)).state).toBe('published');
  });

  it('leaves a record published that had nothing pending', async () => {
    const offer = await publishedOffer();
    expect((await app.publishing.hotfix(offer, { first: 'A' })).state).toBe('published');
    expect(await live(Offer, offer)).toEqual(await draft(Offer, offer));
    expect(await live(Offer, offer)).toMatchObject({ whole: 'A last', version: 2 });
  });

  it('is not lost by the next publish, batch or older state without a word', async () => {
    const { page } = await publishedPage(app);
    await app.manager.update(Page, page.id, { title: 'rewrite' });
    expect((await app.publishing.hotfix(page, { title: 'fixed' })).keptInDraft).toEqual(['title']);
    await app.manager.update(Page, page.id, { title: 'rewrite, continued' });
    const { id } = await app.batches.create({ name: 'Later' });
    await app.batches.add(id, page);

    await expect(app.publishing.publish(page)).rejects.toThrow(/Page \d+ \(title\).*hotfix/);
    await expect(app.batches.publish(id)).rejects.toMatchObject({ code: 'CONFLICT' });
    expect((await live(Page, page)).title).toBe('fixed');
    const forced = await app.publishing.publish(page, { force: true });
    expect(forced).toMatchObject({
      state: 'published',
      conflicts: [{ properties: ['title'], member: null }],
    });

    await app.manager.update(Page, page.id, { slug: 'pending' });
    const from = await mark(app);
    await app.publishing.hotfix(page, { title: 'fixed again' });
    await expect(app.publishing.publish(page, { from })).rejects.toMatchObject({ code: 'CONFLICT' });
  });

  it('is not lost without a word after an unpublish', async () => {
    const { page } = await publishedPage(app);
    await app.manager.update(Page, page.id, { title: 'rewrite' });
    await app.publishing.hotfix(page, { title: 'fixed' });
    await app.publishing.unpublish(page);
    await expect(app.publishing.publish(page)).rejects.toThrow(/Page \d+ \(title\).*hotfix/);
  });

  it('cannot name an owned record that is not live', async () => {
    const { block } = await publishedPage(app);
    const { gallery } = await draftPage(app);
    await expect(app.publishing.hotfix(block, { gallery })).rejects.toThrow(/publish that record first/);
  });

  it('is in nobody’s way once the draft has had its value, and can be fixed again', async () => {
    const { page } = await publishedPage(app);
    await app.manager.update(Page, page.id, { title: 'rewrite' });
    await app.publishing.hotfix(page, { title: 'fxied' });
    await app.publishing.hotfix(page, { title: 'fixed' });
    await app.history.rollback(page, 'live', { properties: ['title'] });
    await app.manager.update(Page, page.id, { title: 'fixed and rewritten' });
    expect((await app.publishing.publish(page)).conflicts).toEqual([]);
  });

  it('is not lost without a word if the draft had its value only before the fix', async () => {
    const { page } = await publishedPage(app);
    await app.manager.update(Page, page.id, { title: 'typo', slug: `${page.slug}-new` });
    await app.publishing.publish(page, { properties: ['title'] });
    await app.manager.update(Page, page.id, { title: 'typo, rewritten' });
    await app.publishing.hotfix(page, { title: 'page' });
    await expect(app.publishing.publish(page)).rejects.toMatchObject({ code: 'CONFLICT' });
  });

  it('is told from a value of the draft after the pending changes are pruned', async () => {
    const [{ page: fixed }, { page: partial }] = [await publishedPage(app), await publishedPage(app)];
    for (const { id, slug } of [fixed, partial]) {
      await app.manager.update(Page, id, { title: 'first', slug: `${slug}-new` });
    }
    await app.publishing.hotfix(fixed, { title: 'fixed' });
    await app.publishing.publish(partial, { properties: ['title'] });
    for (const title of ['second', 'third'])
      await app.manager.update(Page, [fixed.id, partial.id], { title });
    await prune(app, { keepLast: 1, includePending: true });

    await expect(app.publishing.publish(fixed)).rejects.toMatchObject({ code: 'CONFLICT' });
    expect((await app.publishing.publish(partial)).state).toBe('published');
  });

  it('stores each value as a save would, also where the draft keeps its own', async () => {
    const [offer, saved] = [await publishedOffer(), await publishedOffer()];
    const valuesOf = (number: number) => ({
      price: `${number}.5`,
      extra: { list: ["it's", number] },
      tags: ['a,b', `"${number}"`],
      bytes: Buffer.from([0, 255, number]),
      ends: new Date(Date.UTC(2030, 0, number)),
      codes: ['x', `${number}`],
      seo: { title: `seo ${number}` },
    });
    await app.manager.update(Offer, offer.id, valuesOf(1));
    await app.manager.update(Offer, saved.id, valuesOf(2));
    const before = await live(Offer, offer);

    const { keptInDraft } = await app.publishing.hotfix(offer, valuesOf(2));
    expect(keptInDraft.sort()).toEqual(['bytes', 'codes', 'ends', 'extra', 'price', 'seo.title', 'tags']);
    const fixed = await live(Offer, offer);
    expect(fixed).toEqual({
      ...(await draft(Offer, saved)),
      id: offer.id,
      version: 1,
      updatedAt: fixed.updatedAt,
    });
    expect(fixed.updatedAt.getTime()).toBeGreaterThan(before.updatedAt.getTime());
    await app.manager.update(Offer, offer.id, valuesOf(2));
    expect(await statesOf(app, offer)).toEqual(['published']);
  });

  it('changes nothing if it is refused, or a dry run', async () => {
    const { page } = await publishedPage(app);
    const { page: other } = await publishedPage(app);
    expect((await app.publishing.hotfix(page, { title: 'dry' }, { dryRun: true })).changeCount).toBe(1);
    await expect(app.publishing.hotfix(page, { slug: other.slug })).rejects.toMatchObject({
      code: 'UNIQUE_CONFLICT',
    });
    const { etag } = await app.publishing.status(other);
    await expect(app.publishing.hotfix(page, { title: 'stale' }, { ifMatch: etag })).rejects.toMatchObject({
      code: 'CONFLICT',
    });
    heard(app, 'content.publishing', (event) => event.refuse('Frozen'));
    await expect(app.publishing.hotfix(page, { title: 'refused' })).rejects.toMatchObject({
      code: 'REFUSED',
    });
    expect([(await live(Page, page)).title, (await draft(Page, page)).title]).toEqual(['page', 'page']);
  });

  it('refuses values that the columns cannot hold, and a record that is not live', async () => {
    const offer = await publishedOffer();
    await app.manager.update(Offer, offer.id, { first: 'pending', low: 0 });
    const fix = (values, record: object = offer) =>
      app.publishing.hotfix(record, values).catch(({ code }) => code);
    for (const values of [
      {},
      null,
      { id: 9 },
      { whole: 'x' },
      { first: 'far too long' },
      { first: null },
      { low: 'x' },
      { first: 'a\0' },
      { first: () => 'now()' },
      { seo: { nothing: 1 } },
    ]) {
      expect([values, await fix(values)]).toEqual([values, 'INVALID_ARGUMENT']);
    }
    expect(await fix({ low: 6 })).toBe('PUBLISH_BLOCKED');
    expect(await fix({ title: 'x' }, (await draftPage(app)).page)).toBe('NOT_PUBLISHED');
  });

  it('fixes live while the deletion of the record is pending', async () => {
    const { block } = await publishedPage(app);
    await app.manager.delete(Block, block.id);
    const { keptInDraft } = await app.publishing.hotfix(ref(Block, block.id), { text: 'fixed' });
    expect([keptInDraft, (await live(Block, block)).text, await draft(Block, block)]).toEqual([
      ['text'],
      'fixed',
      null,
    ]);
  });
});
