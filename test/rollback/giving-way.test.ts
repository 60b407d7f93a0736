import { describe, expect, it } from 'vitest';
import { boot } from '../support/application.js';
import { begin, outcomesOf, publishedPage, shareApplication, untilWaiting } from '../support/scenes.js';
import { Block, Image, Page } from '../support/site.js';

const app = shareApplication();
let releases = 0;

const calls = {
  guard: ({ page }, options) => app.publishing.guard(page, options, async () => null),
  rollback: ({ page, published }, options) => app.history.rollback(page, published, options),
  discard: ({ page }, options) => app.publishing.revertToLive(page, options),
  'restoring a release': ({ release }, options) => app.releases.restore(release, options),
};

/** A session looks for a deadlock once, after it has waited a second. After that, the editor would be the one to fail. */
const AFTER_DEADLOCK_CHECK = 'SELECT pg_sleep(1.1)';

describe('a call that locks many rows gives way to an editor who takes them in another order', () => {
  it.each(Object.keys(calls))('%s', async (name) => {
    const site = await publishedPage(app);
    const { number } = await app.releases.create({ number: `1.0.${++releases}` });
    const editor = await begin(app);
    await editor.manager.update(Image, site.image.id, { caption: 'edited' });

    const waiting = calls[name]({ ...site, release: number }, {});
    await untilWaiting(app);
    await app.sql(AFTER_DEADLOCK_CHECK);
    await editor.manager.update(Page, site.page.id, { title: 'edited' });
    await editor.manager.update(Block, site.block.id, { text: 'edited' });
    await editor.commit();
    expect(await outcomesOf([waiting])).toEqual(['done']);
  });
});

it('lets PostgreSQL see a deadlock over the locks that the caller had before', async () => {
  const site = await publishedPage(app);
  const [caller, editor] = [await begin(app), await begin(app)];
  await caller.manager.update(Image, site.image.id, { caption: 'caller' });
  await editor.manager.update(Block, site.block.id, { text: 'editor' });
  const editing = editor.manager.update(Image, site.image.id, { caption: 'editor' });
  await untilWaiting(app);
  await app.sql(AFTER_DEADLOCK_CHECK);

  await expect(calls.guard(site, { manager: caller.manager })).rejects.toMatchObject({ code: '40P01' });
  await caller.rollBack();
  await editing;
});

it("keeps to the application's lock_timeout, and leaves it as it was", async () => {
  const impatient = await boot({ typeorm: { extra: { lock_timeout: 700 } } });
  const { page, block } = await publishedPage(impatient);
  const show = (manager) => manager.query('SHOW lock_timeout');
  expect(await impatient.publishing.guard(page, {}, show)).toEqual([{ lock_timeout: '700ms' }]);

  const editor = await begin(impatient);
  await editor.manager.update(Block, block.id, { text: 'edited' });
  await expect(impatient.publishing.guard(page, {}, show)).rejects.toMatchObject({ code: '55P03' });
});

it.each(['guard', 'restoring a release'])(
  'lets %s in between writers who follow each other closely',
  async (name) => {
    const busy = await boot({ typeorm: { extra: { options: '-c deadlock_timeout=100ms' } } });
    const { page } = await publishedPage(busy);
    await busy.releases.create({ number: '1.0.0' });
    let isOver = false;
    const keepWriting = async () => {
      while (!isOver) await busy.sql(`UPDATE page SET title = 'busy'; SELECT pg_sleep(0.06)`);
    };
    const writers = [keepWriting(), keepWriting(), keepWriting()];
    await untilWaiting(busy, 2);

    const call =
      name === 'guard' ? busy.publishing.guard(page, {}, async () => null) : busy.releases.restore('1.0.0');
    expect(await outcomesOf([call])).toEqual(['done']);
    isOver = true;
    await Promise.all(writers);
  },
);

it("passes on a trigger's own lock_not_available", async () => {
  const signed = await boot();
  const { page, published } = await publishedPage(signed);
  await signed.sql(`
    UPDATE page SET title = 'signed';
    CREATE FUNCTION signed() RETURNS trigger LANGUAGE plpgsql
      AS $$ BEGIN RAISE lock_not_available USING MESSAGE = 'It is signed.'; END $$;
    CREATE TRIGGER signed BEFORE UPDATE ON page FOR EACH ROW EXECUTE FUNCTION signed()`);
  await expect(signed.history.rollback(page, published)).rejects.toThrow('It is signed.');
});
