import type { DataSource } from 'typeorm';
import { loadRows, siteRows } from './rows.js';
import type { Shape } from './shape.js';

export function seedSite(dataSource: DataSource, shape: Shape): Promise<void> {
  const { pages, blocks, galleries, images } = siteRows(shape);
  return loadRows(
    dataSource,
    `INSERT INTO page (id, title, slug) SELECT id, title, slug FROM ${pages};
     INSERT INTO block (id, page_id, heading, body) SELECT id, parent, heading, body FROM ${blocks};
     INSERT INTO gallery (id, block_id, name) SELECT id, parent, name FROM ${galleries};
     INSERT INTO image (id, caption, url, width) SELECT id, caption, url, width FROM ${images};
     INSERT INTO gallery_image (gallery_id, image_id) SELECT parent, id FROM ${images}`,
  );
}
