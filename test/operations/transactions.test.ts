import { describe, expect, it } from 'vitest';
import { Block, Page } from '../support/site.js';
import { DEADLOCK, Editors, SERIALIZATION_FAILURE } from './support/editors.js';
import { expectInvariants } from './support/invariants.js';
import { bootSite, createSite, editFirstPage, page, stampPage, stampsAt } from './support/stamped-site.js';

const titles = async ({ history }) => (await history.revisions(page(1))).items.map(({ data }) => data.title);

describe.each(['REPEATABLE READ', 'SERIALIZABLE'] as const)('in a %s transaction', (isolation) => {
  it('commits an edit, its snapshot, a publish, a release and a rollback together', async () => {
    const app = await bootSite(await createSite());
    const before = await editFirstPage(app, 'second');

    await app.manager.transaction(isolation, async (manager) => {
      await stampPage(manager, 1, 'third');
      await app.events.emitAsync('formSubmitted.save', { record: page(1), manager });
      await app.publishing.publish(page(1), { manager });
      await app.releases.create({ number: '1.0.0', manager });
      await app.history.rollback(page(1), before, { manager });
      expect(await stampsAt(app, 'live')).toEqual(['first']);
    });

    expect(await titles(app)).toEqual(['second', 'third', 'second', 'first']);
    expect(await stampsAt(app, 'live')).toEqual(['third', 'second']);
    expect(await stampsAt(app, { release: '1.0.0' })).toEqual(['third', 'second']);
    await expectInvariants(app);
  });

  it('refuses to publish or roll back from a view that another commit has made stale', async () => {
    const app = await bootSite(await createSite());
    const second = await editFirstPage(app, 'second');
    const stale = (meanwhile: () => Promise<unknown>, work: (options) => Promise<unknown>) =>
      app.manager.transaction(isolation, async (manager) => {
        await manager.count(Page);
        await meanwhile();
        await work({ manager });
      });

    await expect(
      stale(
        () => editFirstPage(app, 'third').then(() => app.publishing.publish(page(1))),
        (options) => app.publishing.publish(page(1), options),
      ),
    ).rejects.toMatchObject({ code: SERIALIZATION_FAILURE });
    await expect(
      stale(
        () => editFirstPage(app, 'fourth'),
        (options) => app.history.rollback(page(1), second, options),
      ),
    ).rejects.toMatchObject({ code: SERIALIZATION_FAILURE });

    expect([await stampsAt(app, 'live'), await stampsAt(app, 'draft')]).toEqual([['third'], ['fourth']]);
    await expectInvariants(app);
  });

  it('fails concurrent editors only in ways that a retry mends', async () => {
    const app = await bootSite(await createSite());
    const editors = new Editors([app]);

    await editors.work({ editors: 8, rounds: 14, isolation });

    expect(editors.failures.filter(({ code }) => ![SERIALIZATION_FAILURE, DEADLOCK].includes(code))).toEqual(
      [],
    );
    await editors.expectSavedEdits();
    await expectInvariants(app);
  });
});

describe('with savepoints', () => {
  it.each(['first', 'last'])(
    'forgets an undone savepoint that comes %s in its transaction',
    async (place) => {
      const app = await bootSite(await createSite());
      const notified = [];
      app.events.on('content.published', (event) => notified.push(event));

      await app.manager.transaction(async (outer) => {
        const undone = () =>
          expect(
            outer.transaction(async (manager) => {
              await stampPage(manager, 1, 'undone');
              await app.publishing.publish(page(1), { manager });
              throw new Error('Undo');
            }),
          ).rejects.toThrow('Undo');
        if (place === 'first') await undone();
        await outer.transaction((manager) => stampPage(manager, 1, 'kept'));
        await app.events.emitAsync('formSubmitted.save', { record: page(1), manager: outer });
        if (place === 'last') await undone();
      });

      const { items } = await app.history.snapshots(page(1));
      expect(items.map(({ message }) => message)).toEqual(['Saved']);
      expect(await stampsAt(app, { snapshot: items[0].id })).toEqual(['kept', 'first']);
      expect(await titles(app)).toEqual(['kept', 'first']);
      expect(await stampsAt(app, 'live')).toEqual(['first']);
      expect(notified).toEqual([]);
      await expectInvariants(app);
    },
  );

  it("leaves the caller's transaction usable after a refused publish", async () => {
    const app = await bootSite(await createSite());
    const { etag } = await app.publishing.status(page(1));

    await app.manager.transaction(async (manager) => {
      await stampPage(manager, 1, 'second');
      await expect(app.publishing.publish(page(1), { manager, ifMatch: etag })).rejects.toMatchObject({
        code: 'CONFLICT',
      });
      await stampPage(manager, 1, 'third');
    });

    expect(await titles(app)).toEqual(['third', 'second', 'first']);
    await expectInvariants(app);
  });
});

describe('under SET CONSTRAINTS ALL IMMEDIATE', () => {
  it.each(['before', 'after'])(
    'shows no part of a transaction that sets it %s its first write',
    async (place) => {
      const app = await bootSite(await createSite());
      const titleAt = async (point) => (await app.history.getAtSnapshot(page(1), point)).title;

      const { between, readMeanwhile, own } = await app.manager.transaction(async (manager) => {
        if (place === 'before') await manager.query('SET CONSTRAINTS ALL IMMEDIATE');
        await manager.update(Page, 1, { title: 'second' });
        if (place === 'after') await manager.query('SET CONSTRAINTS ALL IMMEDIATE');
        const between = { snapshot: (await app.snapshots.createSnapshotFromEvent('Between')).id };
        const readMeanwhile = titleAt(between);
        const own = { snapshot: (await app.snapshots.createSnapshot(page(1), { manager })).id };
        await manager.update(Block, { pageId: 1 }, { text: 'second' });
        return { between, readMeanwhile, own };
      });

      expect(await readMeanwhile).toBe('first');
      expect(await stampsAt(app, between)).toEqual(['first']);
      expect((await app.history.getAtSnapshot(page(1), own)).blocks.map(({ text }) => text)).toEqual([
        'second',
        'second',
      ]);
      await expectInvariants(app);
    },
  );

  it('keeps a point as it was read while such a transaction was open', async () => {
    const app = await bootSite(await createSite());

    const { between, readMeanwhile } = await app.manager.transaction(async (manager) => {
      await manager.query('SET CONSTRAINTS ALL IMMEDIATE');
      await stampPage(manager, 1, 'second');
      const between = { snapshot: (await app.snapshots.createSnapshotFromEvent('Between')).id };
      return { between, readMeanwhile: stampsAt(app, between) };
    });

    expect(await readMeanwhile).toEqual(await stampsAt(app, between));
    await expectInvariants(app);
  });

  it('publishes and rolls back', async () => {
    const app = await bootSite(await createSite());
    const second = await editFirstPage(app, 'second');
    await editFirstPage(app, 'third');

    await app.manager.transaction(async (manager) => {
      await manager.query('SET CONSTRAINTS ALL IMMEDIATE');
      await app.publishing.publish(page(1), { manager });
      await app.history.rollback(page(1), second, { manager });
    });

    expect([await stampsAt(app, 'live'), await stampsAt(app, 'draft')]).toEqual([['third'], ['second']]);
    await expectInvariants(app);
  });
});
