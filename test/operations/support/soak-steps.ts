import { randomUUID } from 'node:crypto';
import type { INestApplicationContext } from '@nestjs/common';
import { EventEmitter2 } from '@nestjs/event-emitter';
import * as snapshots from 'nestjs-snapshots';
import { EntityManager } from 'typeorm';
import { Block, Gallery, Image, loadPage, Page } from '../../support/site.js';

const { ref } = snapshots;

/** The soak test's site has this many pages. Page n has block n, gallery n and image n. */
export const PAGES = 6;

/** Listeners as applications write them. In a small pool, few read through a repository: each may cost a refusal. */
export function listen(nest: INestApplicationContext, poolSize: number): void {
  const events = nest.get(EventEmitter2);
  events.on('content.publishing', ({ id, manager }) => {
    const usesRepository = poolSize > 2 || (poolSize === 2 && id === 1);
    return (usesRepository ? nest.get(EntityManager) : manager).count(Page);
  });
  events.on('content.published', ({ record }) => nest.get(snapshots.PublishingService).status(record));
}

/** All features, as calls that work on page `id`. Some take page `other` too. */
export function soakSteps(get: INestApplicationContext['get']) {
  const manager = () => get(EntityManager);
  const publishing = () => get(snapshots.PublishingService);
  const history = () => get(snapshots.HistoryService);
  const releases = () => get(snapshots.ReleaseService);
  const batches = () => get(snapshots.BatchService);
  const stages = () => get(snapshots.StageService);
  const erase = () => get(snapshots.EraseService);
  const page = (id: number) => ref(Page, id);
  const soon = () => new Date(Date.now() + 200);
  const read = (point, id: number) => stages().run(point, () => loadPage({ manager: manager() }, id));
  const snapshotOf = async (id: number) => {
    const { items } = await history().snapshots(page(id), { limit: 3 });
    return items.length > 0 ? { snapshot: items.at(-1).id } : 'live';
  };
  const newRelease = async (options = {}) =>
    (await releases().create({ number: `1.0.0-r${randomUUID().slice(0, 8)}`, ...options })).number;
  const newBatch = async (...ids: number[]) => {
    const batch = await batches().create({ name: 'Batch' });
    for (const id of ids) await batches().add(batch.id, page(id));
    return batch.id;
  };
  const save = async (within: EntityManager, id: number) => {
    await within.update(Block, id, { text: randomUUID() });
    await get(snapshots.Dispatcher).trigger('formSubmitted.save', {
      record: ref(Block, id),
      manager: within,
    });
  };
  const saveAnd = (id: number, work: (within: { manager: EntityManager }) => Promise<unknown>) =>
    manager().transaction(async (within) => {
      await save(within, id);
      await work({ manager: within });
    });

  return {
    edit: (id) => manager().update(Page, id, { title: randomUUID() }),
    save: (id) => manager().transaction((within) => save(within, id)),
    move: (id, other) => manager().update(Block, id, { pageId: other }),
    guard: async (id) => {
      const { etag } = await publishing().status(page(id));
      await publishing().guard(page(id), { ifMatch: etag }, (within) =>
        within.update(Page, id, { title: 'Guarded' }),
      );
    },
    'share an image': async (id, other) => {
      const images = manager().createQueryBuilder().relation(Gallery, 'images').of(id);
      await images.remove(other);
      await images.add(other);
    },
    'write live': (id) => stages().writeLive(() => manager().update(Image, id, { caption: randomUUID() })),
    publish: (id) => publishing().publish(page(id)),
    'publish two': (id, other) => publishing().publish([page(id), page(other)]),
    'publish with an etag': async (id) =>
      publishing().publish(page(id), { ifMatch: (await publishing().status(page(id))).etag }),
    'save and publish': (id) => saveAnd(id, (within) => publishing().publish(page(id), within)),
    'dry run': (id) => publishing().publish(page(id), { dryRun: true }),
    unpublish: (id) => publishing().unpublish(page(id)),
    discard: (id) => publishing().revertToLive(page(id)),
    rollback: async (id) => history().rollback(page(id), await snapshotOf(id)),
    'read live': (id) => read('live', id),
    'read the past': async (id) => read(await snapshotOf(id), id),
    diff: (id) => history().diff(page(id), 'live', 'draft'),
    pending: () => publishing().pending(),
    log: () => history().log({ limit: 5 }),
    batch: async (id, other) => batches().publish(await newBatch(id, other)),
    'save and add to a batch': async (id) => {
      const batch = await newBatch();
      await saveAnd(id, (within) => batches().add(batch, page(id), within));
    },
    preview: async (id) =>
      read({ preview: (await get(snapshots.PreviewService).create({ record: page(id) })).token }, id),
    schedule: (id) => get(snapshots.ScheduleService).publish(page(id), { at: soon() }),
    'schedule a batch': async (id) =>
      get(snapshots.ScheduleService).publishBatch(await newBatch(id), { at: soon() }),
    'copy a release': async (id) => {
      const number = await newRelease({ copy: true });
      await read({ release: number }, id);
      await releases().remove(number);
    },
    'restore live': async () => releases().restore(await newRelease({ from: 'draft' }), { to: 'live' }),
    'restore the draft': async () => releases().restore(await newRelease(), { to: 'draft' }),
    'erase a record': async () => {
      const image = await manager().save(manager().create(Image, { caption: 'Personal' }));
      await publishing().publish(image);
      await manager().transaction(async (within) => {
        await within.delete(Image, image.id);
        await erase().record(image, { manager: within });
      });
    },
    'erase a field': (id) =>
      manager().transaction(async (within) => {
        await within.update(Page, id, { slug: null });
        await erase().field(page(id), 'slug', { manager: within });
      }),
    'erase an author': (id) => erase().author({ type: 'User', id: String(id) }),
    prune: () => get(snapshots.PruneService).prune({ keepLast: 3 }),
  } satisfies Record<string, (id: number, other: number) => Promise<unknown>>;
}

/** Runs one step, as the editor of its page. */
export async function runStep(nest: INestApplicationContext, name: string, id: number, other: number) {
  const step = soakSteps((token) => nest.get(token))[name];
  await nest.get(snapshots.AuthorContext).run({ type: 'User', id: String(id) }, () => step(id, other));
}
