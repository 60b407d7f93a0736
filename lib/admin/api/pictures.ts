import { Logger } from '@nestjs/common';
import { type Point, ref } from '../../index.js';
import type { AdminRecord } from '../admin.options.js';
import type { AdminServices } from './admin-services.js';
import { safeUrl } from './safe-url.js';

const logger = new Logger('SnapshotsAdmin');

/** What the option `thumbnails` gives for each record at the point. One that was not there has its latest picture. */
export async function picturesOf(
  records: readonly AdminRecord[],
  point: Point,
  services: AdminServices,
): Promise<(string | undefined)[]> {
  const { thumbnails } = services.vocabulary;
  const pictured = records.filter(({ type }) => thumbnails.has(type) && services.model.find(type));
  if (pictured.length === 0) return [];

  const refs = pictured.map(({ type, id }) => ref(type, id));
  const found = await services.records.describe(refs, { point, data: true });
  const entities = new Map(pictured.map((record, index) => [record, found[index]?.data]));
  return records.map((record) => {
    try {
      const url = entities.get(record) && thumbnails.get(record.type)!(entities.get(record) as never);
      return url?.startsWith('data:image/') ? url : (safeUrl(url || null) ?? undefined);
    } catch (error) {
      // An old state may lack what the function expects. That must not take the history from the editor.
      logger.warn(`thumbnails["${record.type}"] failed, so a record has no picture: ${String(error)}`);
      return undefined;
    }
  });
}
