import { DoctorService } from 'nestjs-snapshots';
import { expect } from 'vitest';
import type { Application } from '../../support/application.js';
import { BLOCKS_IN_A_PAGE, IMAGES_IN_A_GALLERY } from './stamped-site.js';

/** The nth write of a row must be its revision n. After pruning, only its last write needs one. */
const UNMATCHED_WRITES = `
  WITH write AS (
    SELECT *, row_number() OVER (own ORDER BY n) AS version, n = max(n) OVER own AS is_last
    FROM witness.write WINDOW own AS (PARTITION BY table_name, key)
  ), revision AS (
    SELECT t.table_name, r.*, count(*) OVER (PARTITION BY r.table_id, r.key, r.version) AS copies
    FROM snapshots.revision r JOIN snapshots.content_table t ON t.id = r.table_id
  )
  SELECT table_name, key, version, w.data AS written, r.data AS stored
  FROM write w FULL JOIN revision r USING (table_name, key, version)
  WHERE CASE WHEN r.data IS NULL THEN w.is_last OR NOT $1
    ELSE (w.present, w.data, 1) IS DISTINCT FROM (r.present, r.data, r.copies) END`;

/** Each record's versions must count from 1, in the order in which their transactions committed. */
const MISNUMBERED_REVISIONS = `
  SELECT * FROM (
    SELECT r.table_id, r.key, r.version, c.seq,
      row_number() OVER (PARTITION BY r.table_id, r.key ORDER BY c.seq, r.tick) AS place
    FROM snapshots.revision r LEFT JOIN snapshots.commit c ON c.id = r.commit_id
  ) numbered WHERE seq IS NULL OR version <> place AND NOT $1`;

const tornGraphs = (table: (name: string) => string): string => `
  SELECT 'page' AS type, p.id FROM ${table('page')} p LEFT JOIN ${table('block')} b ON b."pageId" = p.id
  GROUP BY p.id HAVING count(b.id) <> ${BLOCKS_IN_A_PAGE} OR bool_or(b.text <> p.title)
  UNION ALL
  SELECT 'gallery', g.id FROM ${table('gallery')} g
  LEFT JOIN ${table('gallery_images_image')} l ON l."galleryId" = g.id LEFT JOIN ${table('image')} i ON i.id = l."imageId"
  GROUP BY g.id HAVING count(i.id) <> ${IMAGES_IN_A_GALLERY} OR bool_or(i.caption <> g.name)`;

/** A stage after every commit that has not been pruned. */
const tornPoints = (stage: string, idOf: (table: string) => number): string => `
  SELECT point.*, torn.* FROM (
    SELECT c.seq FROM snapshots.commit c, snapshots.installation i WHERE NOT i.pruned_${stage} @> c.seq OFFSET 0
  ) point, LATERAL (${tornGraphs((table) => `snapshots_past.${stage}_${idOf(table)}(point.seq, NULL)`)}) torn`;

/** What must hold for the stamped site, whatever has happened to it. */
export async function expectInvariants(app: Application, { pruned = false } = {}): Promise<void> {
  const tables = await app.sql('SELECT id, table_name, copy_name FROM snapshots.content_table');
  const entryOf = (table: string) => tables.find(({ table_name }) => table_name === table);
  expect(await app.sql(UNMATCHED_WRITES, [pruned]), 'writes without exactly one revision').toEqual([]);
  expect(await app.sql(MISNUMBERED_REVISIONS, [pruned]), 'gaps in versions').toEqual([]);
  expect(
    await app.sql(tornGraphs((table) => `snapshots_live.${entryOf(table).copy_name}`)),
    'half published graphs',
  ).toEqual([]);
  const torn = await app.manager.transaction(async (manager) => {
    await manager.query('SET LOCAL jit = off');
    const at = (stage: string) => manager.query(tornPoints(stage, (table) => entryOf(table).id));
    return [...(await at('draft')), ...(await at('live'))];
  });
  expect(torn, 'points that show part of a change').toEqual([]);
  expect(await app.nest.get(DoctorService).check(), 'what the doctor finds').toEqual([]);
}
