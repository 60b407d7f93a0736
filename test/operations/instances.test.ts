import { describe, expect, it, onTestFinished } from 'vitest';
import { Page } from '../support/site.js';
import { Editors } from './support/editors.js';
import { record, startInstance } from './support/instance.js';
import { expectInvariants } from './support/invariants.js';
import { holdLock } from './support/sessions.js';
import { bootSite, createSite, editFirstPage, page, stampsAt, stampsOf } from './support/stamped-site.js';

/** One application in this process and one in another. Both are certain to be installing at the same moment. */
async function bootTwo() {
  const url = await createSite();
  const lock = await holdLock(url, 'LOCK page IN ROW EXCLUSIVE MODE');
  const other = startInstance(url);
  onTestFinished(other.kill);
  const [app] = await Promise.all([bootSite(url), other.ready, lock.waitedFor(2).then(lock.release)]);
  return { url, app, other };
}

describe('two instances on one database', () => {
  it("install once when they boot together, and see each other's work at once", async () => {
    const { app, other } = await bootTwo();
    expect((await app.history.revisions(page(1))).items).toHaveLength(1);

    const second = await editFirstPage(app, 'second');
    expect(await stampsAt(app, 'live')).toEqual(['first']);
    await other.call('PublishingService', 'publish', record(Page, 1));
    expect(await stampsAt(app, 'live')).toEqual(['second']);

    await other.call('ReleaseService', 'create', { number: '1.0.0', copy: true });
    await editFirstPage(app, 'third');
    expect(await stampsAt(app, { release: '1.0.0' })).toEqual(['second']);
    expect(stampsOf(await other.call('HistoryService', 'getAtSnapshot', record(Page, 1), second))).toEqual([
      'second',
    ]);

    await other.call('HistoryService', 'rollback', record(Page, 1), second);
    expect((await app.publishing.status(page(1))).state).toBe('published');
    await expectInvariants(app);
  });

  it('let one of two publishes with the same etag succeed, and one of two releases with the same number', async () => {
    const { url, app, other } = await bootTwo();
    const race = async (table: string, calls: () => Promise<unknown>[]) => {
      const lock = await holdLock(url, `LOCK snapshots.${table} IN SHARE MODE`);
      const outcomes = Promise.all(
        calls().map((call) =>
          call.then(
            () => 'done',
            ({ code }) => code,
          ),
        ),
      );
      await lock.waitedFor(2).then(lock.release);
      return (await outcomes).sort();
    };
    await editFirstPage(app, 'second');
    const { etag: ifMatch } = await app.publishing.status(page(1));

    expect(
      await race('publication', () => [
        app.publishing.publish(page(1), { ifMatch }),
        other.call('PublishingService', 'publish', record(Page, 1), { ifMatch }),
      ]),
    ).toEqual(['CONFLICT', 'done']);
    expect(
      await race('release', () => [
        app.releases.create({ number: '1.0.0' }),
        other.call('ReleaseService', 'create', { number: '1.0.0' }),
      ]),
    ).toEqual(['DUPLICATE_RELEASE', 'done']);
    await expectInvariants(app);
  });

  it('keep history whole while editors work on both', async () => {
    const url = await createSite();
    const apps = [
      await bootSite(url, { typeorm: { poolSize: 1 } }),
      await bootSite(url, { typeorm: { poolSize: 1 } }),
    ];
    const editors = new Editors(apps);

    await editors.work({ editors: 8, rounds: 7 });

    expect(editors.unexpectedFailures()).toEqual([]);
    await editors.expectSavedEdits();
    await expectInvariants(apps[1]);
  });
});
