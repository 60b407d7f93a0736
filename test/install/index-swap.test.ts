import { ref, ScheduleService } from 'nestjs-snapshots';
import { expect, it, vi } from 'vitest';
import { type Application, boot, type Setup } from '../support/application.js';
import { begin, listed, outline, publishedPage, untilWaiting } from '../support/scenes.js';
import { Block, Page } from '../support/site.js';
import { addPages } from '../support/work.js';

const page = ref(Page, 1);

/** A published page with one block, whose title has a pending edit. */
async function running(setup: Setup = {}) {
  const app = await boot(setup);
  await addPages(app, 1);
  await app.publishing.publish(page);
  await app.manager.update(Page, 1, { title: 'Pending' });
  return app;
}

/** Starts `work` while a boot is about to commit a new history index for blocks. The boot commits once `work` waits. */
async function acrossSwap<Result>(old: Application, work: () => Promise<Result>): Promise<Result> {
  await old.sql(`
    ALTER TABLE block ALTER "pageId" TYPE bigint;
    CREATE FUNCTION wait_at_gate() RETURNS trigger LANGUAGE plpgsql
      AS 'BEGIN PERFORM pg_advisory_xact_lock(1); RETURN NULL; END';
    CREATE CONSTRAINT TRIGGER gate AFTER UPDATE OF locators_built_at ON snapshots.installation
      INITIALLY DEFERRED FOR EACH ROW EXECUTE FUNCTION wait_at_gate()`);
  const gate = await begin(old);
  await gate.manager.query('SELECT pg_advisory_xact_lock(1)');

  const booting = boot({ url: old.url, typeorm: { synchronize: false } });
  await untilWaiting(old, 1);
  const [result] = await Promise.all([work(), booting, untilWaiting(old, 2).then(gate.commit)]);
  return result;
}

it('finishes a rollback', async () => {
  const app = await running();
  await acrossSwap(app, () => app.history.rollback(page, 'live'));
  expect(await outline(app, { id: 1 }, 'draft')).toBe('Page 1: Block 1');
});

it("finishes a save in the application's own transaction, with the changes of its parts", async () => {
  const app = await running();
  await app.manager.update(Block, 1, { text: 'Edited' });
  await acrossSwap(app, () =>
    app.manager.transaction(async (manager) => {
      await manager.update(Page, 1, { title: 'Saved' });
      await app.events.emitAsync('formSubmitted.save', { record: page, manager });
    }),
  );
  const [latest] = (await app.history.snapshots(page)).items;
  expect(listed(latest.items)).toEqual(['MODIFIED Edited', 'MODIFIED Saved']);
});

it.each([
  ['gallery', { name: 'Saved' }],
  ['image', { caption: 'Saved' }],
])(
  "finishes the save of a page's %s in the application's own transaction, with its owners",
  async (part, edit) => {
    const app = await running();
    const seeded = await publishedPage(app);
    const record = seeded[part];
    await acrossSwap(app, () =>
      app.manager.transaction(async (manager) => {
        await manager.update(record.constructor, record.id, edit);
        await app.events.emitAsync('formSubmitted.save', { record, manager });
      }),
    );
    const [latest] = (await app.history.snapshots(seeded.page)).items;
    expect(listed(latest.items)).toContain('MODIFIED Saved');
  },
);

it('runs the work of a guard once', async () => {
  const app = await running();
  const { etag } = await app.publishing.status(page);
  const work = vi.fn((manager) => manager.update(Page, 1, { title: 'Guarded' }));
  await acrossSwap(app, () => app.publishing.guard(page, { ifMatch: etag }, work));
  expect(work).toHaveBeenCalledOnce();
  expect(await outline(app, { id: 1 }, 'draft')).toBe('Guarded: Block 1');
});

it("does not repeat a guard's work that has begun", async () => {
  const app = await running();
  const { etag } = await app.publishing.status(page);
  const work = vi.fn((manager) => manager.query(`DO 'BEGIN RAISE deadlock_detected; END'`));
  await expect(app.publishing.guard(page, { ifMatch: etag }, work)).rejects.toMatchObject({ code: '40P01' });
  expect(work).toHaveBeenCalledOnce();
});

it('makes a release with a corrected page', async () => {
  const app = await running();
  await acrossSwap(app, () =>
    app.releases.create({ number: '1.0.0', with: [{ record: page, from: 'draft' }] }),
  );
  expect(await outline(app, { id: 1 }, { release: '1.0.0' })).toBe('Pending: Block 1');
});

it('makes one schedule', async () => {
  const app = await running({ options: { scheduling: true } });
  const schedules = app.nest.get(ScheduleService);
  await acrossSwap(app, () => schedules.publish(page, { at: new Date(Date.now() + 3_600_000) }));
  expect((await schedules.list()).items).toMatchObject([{ action: 'publish', state: 'pending' }]);
});

it('makes a preview link', async () => {
  const app = await running();
  const { token } = await acrossSwap(app, () => app.previews.create({ record: page }));
  expect(await outline(app, { id: 1 }, { preview: token })).toBe('Pending: Block 1');
});

it('adds a record to a batch', async () => {
  const app = await running();
  const { id } = await app.batches.create({ name: 'Spring' });
  await acrossSwap(app, () => app.batches.add(id, page));
  await app.batches.publish(id);
  expect(await outline(app, { id: 1 }, 'live')).toBe('Pending: Block 1');
});

it.each(['read\\ committed', 'serializable'])('gives a status when the default is %s', async (isolation) => {
  const app = await running({
    typeorm: { extra: { options: `-c default_transaction_isolation=${isolation}` } },
  });
  expect(await acrossSwap(app, () => app.publishing.status(page))).toMatchObject({ state: 'modified' });
});

it("tells the caller to try again, when a rollback is part of the caller's transaction", async () => {
  const app = await running();
  const rollBack = () =>
    app.manager.transaction((manager) => app.history.rollback(page, 'live', { manager }));
  await expect(acrossSwap(app, rollBack)).rejects.toMatchObject({ code: '40001' });
  await rollBack();
  expect(await outline(app, { id: 1 }, 'draft')).toBe('Page 1: Block 1');
});
