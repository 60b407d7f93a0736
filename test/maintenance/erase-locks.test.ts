import { ref, Scheduler } from 'nestjs-snapshots';
import { afterEach, describe, expect, it } from 'vitest';
import { ManualScheduler } from '../scheduling/support/manual-scheduler.js';
import { doctor, erase, schedules, tablesHolding } from '../support/maintenance.js';
import { revisionsOf } from '../support/observations.js';
import {
  begin,
  EDITOR_A,
  EDITOR_B,
  mark,
  newImage,
  outcomesOf,
  outline,
  publishedPage,
  shareApplication,
  untilWaiting,
} from '../support/scenes.js';
import { Block, Image, Page } from '../support/site.js';

const app = shareApplication({
  // With this deadlock_timeout, a call that waits for the eraser does not start again by chance.
  typeorm: { extra: { options: '-c deadlock_timeout=5s' } },
  options: { scheduling: true, providers: [{ provide: Scheduler, useValue: new ManualScheduler() }] },
});
afterEach(async () => expect(await doctor(app).check()).toEqual([]));

/** Runs the work in an open transaction, and commits it. */
const finish = (transaction, work: (manager) => Promise<unknown>) =>
  work(transaction.manager).then(transaction.commit, async (error) => {
    await transaction.rollBack();
    throw error;
  });

describe('two transactions that each write and then erase both end', () => {
  const steps = {
    'a record': {
      write: ({ image }, manager) => manager.delete(Image, image.id),
      erase: ({ image }, manager) => erase(app).record(image, { manager }),
    },
    'a field': {
      write: ({ page }, manager) => manager.update(Page, page.id, { slug: null }),
      erase: ({ page }, manager) => erase(app).field(page, 'slug', { manager }),
    },
    'a record and its author': {
      write: ({ image }, manager) => manager.delete(Image, image.id),
      erase: async ({ image }, manager) => {
        await erase(app).record(image, { manager });
        await erase(app).author(EDITOR_A, { manager });
      },
    },
    'an author and their record': {
      write: ({ image }, manager) => manager.delete(Image, image.id),
      erase: async ({ image }, manager) => {
        await erase(app).author(EDITOR_B, { manager });
        await erase(app).record(image, { manager });
      },
    },
  };
  const names = Object.keys(steps);

  it.each(names.flatMap((one, place) => names.slice(place).map((other) => [one, other])))(
    '%s beside %s',
    async (...chosen) => {
      const work = [];
      for (const name of chosen) {
        const [site, transaction] = [await publishedPage(app), await begin(app)];
        await steps[name].write(site, transaction.manager);
        work.push(() => finish(transaction, (manager) => steps[name].erase(site, manager)));
      }
      expect(await outcomesOf(work.map((start) => start()))).toEqual(['done', 'done']);
    },
  );

  it('also if one has published the deletion first', async () => {
    const [one, other] = [await publishedPage(app), await publishedPage(app)];
    const transaction = await begin(app);
    await app.manager.delete(Image, other.image.id);
    await transaction.manager.delete(Image, one.image.id);
    await app.publishing.publish(one.page, { manager: transaction.manager });

    const waiting = erase(app).record(other.image);
    await untilWaiting(app);
    const erasing = finish(transaction, (manager) => erase(app).record(one.image, { manager }));
    expect(await outcomesOf([waiting, erasing])).toEqual(['done', 'done']);
  });
});

describe('erasing beside an editor', () => {
  it.each(['the same', 'another'])('ends, while %s page is saved and added to a batch', async (which) => {
    const { page } = await publishedPage(app);
    const edited = which === 'the same' ? page : (await publishedPage(app)).page;
    await app.manager.update(Page, page.id, { slug: null });
    const [batch, editor] = [await app.batches.create({ name: 'Edits' }), await begin(app)];
    await editor.manager.update(Page, edited.id, { title: 'Edited' });

    const erasing = erase(app).field(page, 'slug');
    await (which === 'the same' ? untilWaiting(app) : erasing);
    const adding = finish(editor, (manager) => app.batches.add(batch.id, edited, { manager }));
    expect(await outcomesOf([erasing, adding])).toEqual(['done', 'done']);
    expect(await app.stages.run('live', () => app.manager.findOneBy(Page, { id: page.id }))).toMatchObject({
      slug: null,
    });
  });

  it('erases a field of all records, while the editor waits for one of their rows', async () => {
    const { page } = await publishedPage(app);
    const eraser = await begin(app);
    await eraser.manager.query('UPDATE page SET slug = NULL');
    const editing = app.manager.update(Page, page.id, { title: 'Edited' });
    await untilWaiting(app);

    const erasing = finish(eraser, (manager) => erase(app).field(Page, 'slug', { manager }));
    expect(await outcomesOf([erasing, editing])).toEqual(['done', 'done']);
    expect(await tablesHolding(app, page.slug)).toEqual([]);
  });

  it('reaches the revision of a write that was under way', async () => {
    const image = await newImage(app, 'secret');
    const editor = await begin(app);
    await editor.manager.update(Image, image.id, { caption: 'secret too' });
    await editor.manager.update(Image, image.id, { caption: 'clean' });
    const erasing = erase(app).field(image, 'caption', { keepCurrent: true });
    await untilWaiting(app);
    await editor.commit();
    await erasing;
    expect(await tablesHolding(app, 'secret')).toEqual([]);
  });

  it('removes a record from a batch to which it was being added', async () => {
    const { image } = await publishedPage(app);
    await app.manager.delete(Image, image.id);
    const [batch, editor] = [await app.batches.create({ name: 'Removals' }), await begin(app)];
    await app.batches.add(batch.id, image, { manager: editor.manager });
    const erasing = erase(app).record(image);
    await untilWaiting(app);
    await editor.commit();
    await erasing;
    expect((await app.batches.get(batch.id)).memberCount).toBe(0);
  });

  it('reaches the copy of a release that was being made', async () => {
    const { image } = await publishedPage(app);
    await app.manager.update(Image, image.id, { caption: 'copied' });
    await app.publishing.publish(image);
    await app.manager.delete(Image, image.id);
    await app.releases.create({ number: '1.0.0' });
    const copier = await begin(app);
    await app.releases.copy('1.0.0', { manager: copier.manager });
    const erasing = erase(app).record(image);
    await untilWaiting(app);
    await copier.commit();
    await erasing;
    expect(await tablesHolding(app, 'copied')).toEqual([]);
  });
});

describe('a row that comes back under the key of a record that is being erased', () => {
  const insertAgain = (manager, { id }) =>
    manager.query(`INSERT INTO image (id, caption) VALUES ($1, 'again')`, [id]);

  it('stops the erasing, if it came first', async () => {
    const image = await newImage(app, 'first');
    await app.manager.delete(Image, image.id);
    const writer = await begin(app);
    await insertAgain(writer.manager, image);
    const erasing = outcomesOf([erase(app).record(image)]);
    await untilWaiting(app);
    await writer.commit();
    expect(await erasing).toEqual(['REFUSED']);
  });

  it('begins a new history, if it came second', async () => {
    const image = await newImage(app, 'second');
    await app.manager.delete(Image, image.id);
    const eraser = await begin(app);
    await erase(app).record(image, { manager: eraser.manager });
    const writing = insertAgain(app.manager, image);
    await untilWaiting(app);
    await eraser.commit();
    await writing;

    expect(await revisionsOf(app, image, 'caption')).toEqual(['CREATED again']);
    const found = await app.stages.run(await mark(app), () => app.manager.findOneBy(Image, { id: image.id }));
    expect(found.caption).toBe('again');
  });
});

describe('what an eraser is removing does not come back', () => {
  /** The work starts while the eraser's transaction is open, and ends after it. */
  async function beside(erasing: (manager) => Promise<unknown>, work: () => Promise<unknown>) {
    const eraser = await begin(app);
    await erasing(eraser.manager);
    const outcomes = outcomesOf([work()]);
    await untilWaiting(app);
    await eraser.commit();
    return (await outcomes)[0];
  }

  it('by restoring the record', async () => {
    const image = await newImage(app, 'restored');
    await app.manager.delete(Image, image.id);
    const erasing = (manager) => erase(app).record(image, { manager });
    expect(await beside(erasing, () => app.history.restore(image))).toBe('NOT_FOUND');
    expect(await app.manager.existsBy(Image, { id: image.id })).toBe(false);
  });

  it('by restoring the record whose field it is', async () => {
    const { page } = await publishedPage(app);
    await app.manager.delete(Page, page.id);
    const erasing = (manager) => erase(app).field(page, 'slug', { manager });
    expect(await beside(erasing, () => app.history.restore(page))).toBe('done');
    expect(await app.manager.findOneBy(Page, { id: page.id })).toMatchObject({ slug: null });
  });

  it.each(['before', 'by the eraser'])(
    'by rolling back the owner of a record that is deleted %s',
    async (when) => {
      const { page, block, published } = await publishedPage(app);
      if (when === 'before') await app.manager.delete(Block, block.id);
      const erasing = async (manager) => {
        await manager.delete(Block, block.id);
        await erase(app).record(block, { manager });
      };
      expect(await beside(erasing, () => app.history.rollback(page, published))).toBe('done');
      expect(await outline(app, page, 'draft')).toBe('page: ');
    },
  );

  const mentions = {
    "the owner's snapshot": ({ page }, manager?) =>
      app.dispatcher.trigger('formSubmitted.save', { record: page, manager }),
    'its own snapshot': ({ block }, manager?) =>
      app.dispatcher.trigger('formSubmitted.delete', { record: ref(Block, block.id), manager }),
    'a schedule': ({ block }, manager?) =>
      schedules(app).publish(block, { at: new Date('2999-01-01'), manager }),
  };

  describe.each(Object.keys(mentions))('in %s', (name) => {
    /** Its id is like no other text in the database. */
    async function deletedBlock() {
      const { page } = await publishedPage(app);
      const block = app.manager.create(Block, { id: 1_987_654_321, pageId: page.id });
      await app.sql(`INSERT INTO block (id, text, "pageId") VALUES ($1, 'gone', $2)`, [block.id, page.id]);
      await app.manager.delete(Block, block.id);
      return { page, block };
    }

    it('that comes second', async () => {
      const site = await deletedBlock();
      await beside(
        (manager) => erase(app).record(site.block, { manager }),
        () => mentions[name](site),
      );
      expect(await tablesHolding(app, String(site.block.id))).toEqual([]);
    });

    it('that came first', async () => {
      const [site, editor] = [await deletedBlock(), await begin(app)];
      await mentions[name](site, editor.manager);
      const erasing = erase(app).record(site.block);
      await untilWaiting(app);
      await editor.commit();
      await erasing;
      expect(await tablesHolding(app, String(site.block.id))).toEqual([]);
    });
  });
});
