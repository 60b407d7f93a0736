// A site whose every edit gives one stamp to a page and its blocks, or to a gallery and its images.
// So wherever two of them disagree, a reader is seeing part of a transaction or part of a publish.
import { ref } from 'nestjs-snapshots';
import { DataSource, type EntityManager } from 'typeorm';
import { type Application, boot, type Setup, emptyDatabase } from '../../support/application.js';
import { Block, Gallery, loadPage, Page, SITE } from '../../support/site.js';

export const PAGES = [1, 2, 3, 4];
export const GALLERIES = [1, 2, 3];
export const BLOCKS_IN_A_PAGE = 2;
export const IMAGES_IN_A_GALLERY = 2;

/** Plain row triggers note each committed write, as a second opinion that shares nothing with the module. */
const WITNESS = `
  CREATE SCHEMA witness;
  CREATE TABLE witness.write (n bigserial, table_name text, key text, present boolean, data jsonb);
  CREATE FUNCTION witness.note() RETURNS trigger LANGUAGE plpgsql SECURITY DEFINER AS $$
  DECLARE data jsonb := (SELECT jsonb_object_agg(key, value) FROM jsonb_each_text(to_jsonb(coalesce(NEW, OLD))));
  BEGIN
    INSERT INTO witness.write (table_name, key, present, data)
    SELECT TG_TABLE_NAME, coalesce(data ->> 'id', jsonb_build_array(data -> 'galleryId', data -> 'imageId')::text),
      TG_OP <> 'DELETE', data
    WHERE NEW IS DISTINCT FROM OLD;
    RETURN NULL;
  END $$;
  ${['page', 'block', 'gallery', 'image', 'gallery_images_image']
    .map(
      (table) => `CREATE TRIGGER witness AFTER INSERT OR UPDATE OR DELETE ON ${table}
        FOR EACH ROW EXECUTE FUNCTION witness.note();`,
    )
    .join('')}`;

/** Each page shows two of the three galleries, so every two graphs overlap. */
const ROWS = `
  INSERT INTO gallery (name) SELECT 'first' FROM generate_series(1, 3);
  INSERT INTO image (caption) SELECT 'first' FROM generate_series(1, 6);
  INSERT INTO gallery_images_image SELECT (id + 1) / 2, id FROM image;
  INSERT INTO page (title) SELECT 'first' FROM generate_series(1, 4);
  INSERT INTO block (text, position, "pageId", "galleryId")
  SELECT 'first', position, id, (id + position - 1) % 3 + 1 FROM page, generate_series(0, 1) position ORDER BY 3, 2;`;

/** Makes the tables and their rows, without the module. Returns the database's URL. */
export async function createSite(url?: string): Promise<string> {
  url ??= await emptyDatabase();
  const source = await new DataSource({
    type: 'postgres',
    url,
    entities: SITE,
    synchronize: true,
  }).initialize();
  await source.query(WITNESS + ROWS).finally(() => source.destroy());
  return url;
}

export function bootSite(url: string, { typeorm, ...setup }: Setup = {}): Promise<Application> {
  return boot({ url, ...setup, typeorm: { synchronize: false, ...typeorm } });
}

export const page = (id: number) => ref(Page, id);

export async function stampPage(manager: EntityManager, id: number, stamp: string): Promise<void> {
  await manager.update(Page, id, { title: stamp });
  await manager.update(Block, { pageId: id }, { text: stamp });
}

export async function stampGallery(manager: EntityManager, id: number, stamp: string): Promise<void> {
  await manager.update(Gallery, id, { name: stamp });
  await manager.query(
    'UPDATE image SET caption = $2 FROM gallery_images_image WHERE "imageId" = id AND "galleryId" = $1',
    [id, stamp],
  );
}

/** Stamps all the graph of page 1 in one transaction, and returns its snapshot as a point. */
export function editFirstPage({ manager, snapshots }: Application, stamp: string) {
  return manager.transaction(async (manager) => {
    await stampPage(manager, 1, stamp);
    for (const id of [1, 2]) await stampGallery(manager, id, stamp);
    return { snapshot: (await snapshots.createSnapshot(page(1), { manager, message: stamp })).id };
  });
}

export function stampsOf({ title, blocks }: Page): string[] {
  const below = blocks.flatMap(({ text, gallery }) => [
    text,
    gallery.name,
    ...gallery.images.map((i) => i.caption),
  ]);
  return [...new Set([title, ...below])];
}

/** The distinct stamps in the graph of page 1 at a point, read through TypeORM. */
export async function stampsAt(app: Application, point): Promise<string[]> {
  return stampsOf(await app.stages.run(point, () => loadPage(app, 1)));
}
