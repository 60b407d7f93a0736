import { ref } from 'nestjs-snapshots';
import type { EntityManager } from 'typeorm';
import { expect } from 'vitest';
import type { Application } from '../../support/application.js';
import { Block, Gallery } from '../../support/site.js';
import { GALLERIES, page, PAGES, stampGallery, stampPage } from './stamped-site.js';

export const DEADLOCK = '40P01';
export const SERIALIZATION_FAILURE = '40001';

interface Shift {
  editors: number;
  rounds: number;
  /** Puts every action in a transaction of the editor's own, at this level. */
  isolation?: 'REPEATABLE READ' | 'SERIALIZABLE';
}

/** Editors who save, publish, roll back and discard on the overlapping graphs of the stamped site, all at once. */
export class Editors {
  /** The edits whose commit the database confirmed. */
  readonly saved: { stamp: string; author: string }[] = [];
  readonly finished = new Set<string>();
  readonly failures: { action: string; code: string; message: string }[] = [];
  private stamps = 0;

  /** The editors are dealt out among the applications. */
  constructor(private readonly apps: Application[]) {}

  async work({ editors, rounds, isolation }: Shift): Promise<void> {
    await Promise.all(
      Array.from({ length: editors }, (_, editor) => {
        const app = this.apps[editor % this.apps.length];
        const author = `editor ${editor}`;
        return app.authors.run({ type: 'User', id: author }, async () => {
          for (let round = 0; round < rounds; round++) {
            const actions = Object.entries(this.actions(app, author, editor + round * 7, isolation));
            const [action, run] = actions[(editor + round) % actions.length];
            await run().then(
              () => this.finished.add(action),
              ({ code, message }) => this.failures.push({ action, code, message }),
            );
          }
        });
      }),
    );
  }

  /** PostgreSQL may end an editor's own transaction to break a deadlock. The module's own must all succeed. */
  unexpectedFailures() {
    const ownTransactions = ['savePage', 'saveGallery', 'replaceBlock'];
    return this.failures.filter(
      ({ code, action }) => !(code === DEADLOCK && ownTransactions.includes(action)),
    );
  }

  /** Every confirmed edit must have gone into the log under its own author. */
  async expectSavedEdits(): Promise<void> {
    const logged = await this.apps[0].sql(
      `SELECT DISTINCT ON (stamp) coalesce(data ->> 'title', data ->> 'name') AS stamp, author ->> 'id' AS author
       FROM snapshots.revision ORDER BY stamp, tick`,
    );
    expect(this.saved.length).toBeGreaterThan(0);
    expect(logged).toEqual(expect.arrayContaining(this.saved));
  }

  private actions(app: Application, author: string, turn: number, isolation: Shift['isolation']) {
    const { events, history, publishing } = app;
    const pageId = PAGES[turn % PAGES.length];
    const galleryId = GALLERIES[turn % GALLERIES.length];
    const joining = (work: (options: { manager?: EntityManager }) => Promise<unknown>) => () =>
      isolation ? app.manager.transaction(isolation, (manager) => work({ manager })) : work({});
    const saving =
      (record, write: (manager: EntityManager, stamp: string) => Promise<unknown>) => async () => {
        const stamp = `edit ${++this.stamps}`;
        await app.manager.transaction(isolation ?? 'READ COMMITTED', async (manager) => {
          await write(manager, stamp);
          await events.emitAsync('formSubmitted.save', { record, manager });
        });
        this.saved.push({ stamp, author });
      };
    return {
      savePage: saving(page(pageId), (manager, stamp) => stampPage(manager, pageId, stamp)),
      saveGallery: saving(ref(Gallery, galleryId), (manager, stamp) =>
        stampGallery(manager, galleryId, stamp),
      ),
      publish: joining((options) => publishing.publish(page(pageId), options)),
      replaceBlock: saving(page(pageId), async (manager, stamp) => {
        await stampPage(manager, pageId, stamp);
        await manager.delete(Block, { pageId, position: 1 });
        await manager.insert(Block, { pageId, position: 1, text: stamp, galleryId });
      }),
      rollback: joining(async (options) => {
        const oldest = (await history.snapshots(page(pageId), { ...options, limit: 3 })).items.at(-1);
        await history.rollback(page(pageId), oldest ? { snapshot: oldest.id } : 'live', options);
      }),
      publishTwo: joining((options) => publishing.publish([page(pageId), page(5 - pageId)], options)),
      revert: joining((options) => publishing.revertToLive(page(pageId), options)),
    };
  }
}
