import type { DataSource } from 'typeorm';
import { loadRows, siteRows } from './rows.js';
import type { Shape } from './shape.js';

/** Payload gives each array row an id of 24 hexadecimal digits. */
const rowId = (column: string) => `lpad(to_hex(${column}), 24, '0')`;

/** Writes what `payload.create` writes for a published page: the page and its first version. */
export function seedPayload(dataSource: DataSource, shape: Shape): Promise<void> {
  const { pages, blocks, galleries, images } = siteRows(shape);
  const array = (table: string, columns: string, source: string, parent: string) => `
    INSERT INTO pages_${table} (id, _parent_id, _order, ${columns})
    SELECT ${rowId('id')}, ${parent}, place, ${columns} FROM ${source};
    INSERT INTO _pages_v_version_${table} (id, _uuid, _parent_id, _order, ${columns})
    SELECT id, ${rowId('id')}, parent, place, ${columns} FROM ${source}`;

  return loadRows(
    dataSource,
    `INSERT INTO pages (id, title, slug, _status) SELECT id, title, slug, 'published' FROM ${pages};
     INSERT INTO _pages_v (id, parent_id, version_title, version_slug, version__status,
                           version_created_at, version_updated_at, latest)
     SELECT id, id, title, slug, 'published', now(), now(), true FROM ${pages};
     ${array('blocks', 'heading, body', blocks, 'parent')};
     ${array('blocks_galleries', 'name', galleries, rowId('parent'))};
     ${array('blocks_galleries_images', 'caption, url, width', images, rowId('parent'))}`,
  );
}
