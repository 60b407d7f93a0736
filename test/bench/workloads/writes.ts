import assert from 'node:assert/strict';
import { type DataSource, LessThanOrEqual } from 'typeorm';
import { Image } from '../site/entities.js';
import { scatter } from '../site/shape.js';
import type { Workload } from './workload.js';

const SAVES_PER_WRITER = 25;
const CHECKED_IMAGES = 200;

/** Throws unless the contestant kept what it promises to of these captions, given oldest first. */
export type EditCheck = (imageId: number, captions: string[]) => Promise<void>;

/** Hands out edited images from all over the site, and remembers the edits. */
async function trackEdits(dataSource: DataSource, check: EditCheck) {
  const images = dataSource.getRepository(Image);
  const count = await images.count();
  const captions = new Map<number, string[]>();
  let edits = 0;

  return {
    next: async () => {
      const edit = edits++;
      const image = await images.findOneByOrFail({ id: scatter(edit, count) });
      image.caption = `Edit ${edit}`;
      captions.set(image.id, [...(captions.get(image.id) ?? []), image.caption]);
      return image;
    },
    verify: async () => {
      const edited = [...captions];
      for (let index = 0; index < CHECKED_IMAGES; index++) {
        await check(...edited[scatter(index, edited.length) - 1]);
      }
    },
  };
}

export async function save(
  dataSource: DataSource,
  check: EditCheck,
  afterSave?: (image: Image) => Promise<unknown>,
): Promise<Workload> {
  const images = dataSource.getRepository(Image);
  const { next, verify } = await trackEdits(dataSource, check);
  return {
    verify,
    async call(meter) {
      const image = await next();
      await meter.time('save', async () => {
        await images.save(image);
        await afterSave?.(image);
      });
    },
  };
}

/** One call is the time that all writers need for their saves, each on its own connection. */
export async function concurrentSaves(
  dataSource: DataSource,
  check: EditCheck,
  writers: number,
): Promise<Workload> {
  const images = dataSource.getRepository(Image);
  const { next, verify } = await trackEdits(dataSource, check);
  const prepareQueue = () => Promise.all(Array.from({ length: SAVES_PER_WRITER }, next));
  const write = async (queue: Image[]) => {
    for (const image of queue) await images.save(image);
  };
  return {
    verify,
    async call(meter) {
      const queues = await Promise.all(Array.from({ length: writers }, prepareQueue));
      await meter.time('saves', () => Promise.all(queues.map(write)));
    },
  };
}

export function bulkUpdate(dataSource: DataSource, check: EditCheck, rows: number): Workload {
  const images = dataSource.getRepository(Image);
  const captions: string[] = [];
  return {
    async call(meter, index) {
      const caption = `Edit ${index}`;
      const { affected } = await meter.time('update', () =>
        images.update({ id: LessThanOrEqual(rows) }, { caption }),
      );
      assert.equal(affected, rows);
      captions.push(caption);
      // Otherwise autovacuum would clean up during another contestant's turn.
      await dataSource.query('VACUUM ANALYZE');
    },
    async verify() {
      for (let index = 0; index < CHECKED_IMAGES; index++) {
        await check(scatter(index, rows), captions);
      }
    },
  };
}
