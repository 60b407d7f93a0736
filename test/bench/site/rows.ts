import pg from 'pg';
import type { DataSource } from 'typeorm';
import { IMAGES_PER_GALLERY, type Shape } from './shape.js';

export const BODY = 'A paragraph of about the length that an editor puts in one block. '.repeat(3);

/** The content of a site as subqueries, so that every contestant is seeded with the same values. */
export function siteRows({ pages, blocksPerPage }: Shape) {
  const blocks = pages * blocksPerPage;
  return {
    pages: `(
      SELECT id, 'Page ' || id AS title, 'page-' || id AS slug
      FROM generate_series(1, ${pages}) id) source`,
    blocks: `(
      SELECT id, 1 + (id - 1) / ${blocksPerPage} AS parent, 1 + (id - 1) % ${blocksPerPage} AS place,
             'Block ' || id AS heading, ${pg.escapeLiteral(BODY)} AS body
      FROM generate_series(1, ${blocks}) id) source`,
    galleries: `(
      SELECT id, id AS parent, 1 AS place, 'Gallery ' || id AS name
      FROM generate_series(1, ${blocks}) id) source`,
    images: `(
      SELECT id, 1 + (id - 1) / ${IMAGES_PER_GALLERY} AS parent,
             1 + (id - 1) % ${IMAGES_PER_GALLERY} AS place,
             'Image ' || id AS caption, '/media/' || id || '.jpg' AS url, 1200 AS width
      FROM generate_series(1, ${blocks * IMAGES_PER_GALLERY}) id) source`,
  };
}

/** Runs the inserts with the foreign keys checked once at the end, and moves the sequences on. */
export async function loadRows(dataSource: DataSource, inserts: string): Promise<void> {
  const foreignKeys = await dataSource.query<{ drop: string; add: string }[]>(`
    SELECT format('ALTER TABLE %s DROP CONSTRAINT %I', conrelid::regclass, conname) AS drop,
           format('ALTER TABLE %s ADD CONSTRAINT %I %s',
                  conrelid::regclass, conname, pg_get_constraintdef(oid)) AS add
    FROM pg_constraint WHERE contype = 'f'`);
  const sequences = await dataSource.query<{ advance: string }[]>(`
    SELECT format('SELECT setval(pg_get_serial_sequence(%L, ''id''), max(id)) FROM %I',
                  table_name, table_name) AS advance
    FROM information_schema.columns
    WHERE table_schema = 'public' AND column_name = 'id' AND column_default LIKE 'nextval%'`);

  await dataSource.query(
    [
      ...foreignKeys.map(({ drop }) => drop),
      inserts,
      ...foreignKeys.map(({ add }) => add),
      ...sequences.map(({ advance }) => advance),
      'ANALYZE',
    ].join(';\n'),
  );
}
