import { Readable } from 'node:stream';
import { pipeline } from 'node:stream/promises';
import { ref } from 'nestjs-snapshots';
import { from as copyFrom } from 'pg-copy-streams';
import { afterAll, beforeAll, describe, expect, it } from 'vitest';
import { type Application, boot, startApplication } from '../support/application.js';
import { loginRole } from '../support/login-role.js';
import { asAnotherProgram, countRows, revisionsOf } from '../support/observations.js';
import { Block, Gallery, Image, Page, seedPage } from '../support/site.js';

let app: Application;
beforeAll(async () => void (app = await startApplication()));
afterAll(() => app.close());

const texts = (id: number, of = app) => revisionsOf(of, ref(Block, id), 'text');
const newBlock = async (text = 'a'): Promise<number> => (await app.manager.save(Block, { text })).id;

describe('every committed change has a revision', () => {
  it('by save, update and raw SQL, and for each row of one statement', async () => {
    const [one, two, three] = [await newBlock(), await newBlock('x'), await newBlock('y')];
    const before = await countRows(app, 'snapshots.revision');
    await app.manager.save(Block, { id: one, text: 'b' });
    await app.manager.update(Block, one, { text: 'c' });
    await app.sql(`UPDATE block SET text = 'd' WHERE id = $1`, [one]);
    await app.sql(`UPDATE block SET text = text || '!' WHERE id = ANY ($1)`, [[one, two, three]]);

    expect((await countRows(app, 'snapshots.revision')) - before).toBe(6);
    expect(await texts(one)).toEqual(['CREATED a', 'MODIFIED b', 'MODIFIED c', 'MODIFIED d', 'MODIFIED d!']);
    expect(await texts(two)).toEqual(['CREATED x', 'MODIFIED x!']);
    expect(await texts(three)).toEqual(['CREATED y', 'MODIFIED y!']);
    const { items } = await app.history.revisions(ref(Block, one));
    expect(items.map(({ version }) => version)).toEqual([5, 4, 3, 2, 1]);
    expect(new Set(items.map(({ etag }) => etag)).size).toBe(5);
  });

  it('by upsert, query builder and MERGE', async () => {
    await app.manager.upsert(Page, { slug: 'up', title: 'a' }, ['slug']);
    await app.manager.upsert(Page, { slug: 'up', title: 'b' }, ['slug']);
    const page = await app.manager.findOneBy(Page, { slug: 'up' });
    await app.manager.createQueryBuilder().update(Page).set({ title: 'c' }).where({ slug: 'up' }).execute();
    await app.sql(`MERGE INTO page USING (VALUES ('up')) v(slug) ON page.slug = v.slug
      WHEN MATCHED THEN UPDATE SET title = 'd'`);
    await app.manager.createQueryBuilder().delete().from(Page).where({ slug: 'up' }).execute();

    expect(await revisionsOf(app, page, 'title')).toEqual([
      'CREATED a',
      'MODIFIED b',
      'MODIFIED c',
      'MODIFIED d',
      'DELETED d',
    ]);
  });

  it('by COPY', async () => {
    await asAnotherProgram(app.url, (client) =>
      pipeline(
        Readable.from(['9001\tone\n9002\ttwo\n']),
        client.query(copyFrom('COPY block (id, text) FROM STDIN')),
      ),
    );
    expect([await texts(9001), await texts(9002)]).toEqual([['CREATED one'], ['CREATED two']]);
  });

  it('by TRUNCATE, in the tables that it cascades to as well', async () => {
    const own = await boot();
    const { page, block } = await seedPage(own);
    await own.sql('TRUNCATE page CASCADE');
    await own.sql('TRUNCATE page CASCADE');

    expect(await revisionsOf(own, page, 'title')).toEqual(['CREATED Home', 'DELETED Home']);
    expect(await texts(block.id, own)).toEqual(['CREATED Home block', 'DELETED Home block']);
  });

  it('by ON DELETE SET NULL and ON DELETE CASCADE', async () => {
    const { page, block, gallery } = await seedPage(app, 'Cascade');
    await app.manager.delete(Gallery, gallery.id);
    await app.manager.delete(Page, page.id);

    expect(await revisionsOf(app, block, 'galleryId')).toEqual([
      `CREATED ${gallery.id}`,
      'MODIFIED null',
      'DELETED null',
    ]);
  });

  it('by rows of a join table', async () => {
    const { gallery, image } = await seedPage(app, 'Links');
    const other = await app.manager.save(Image, { caption: 'Other' });
    const before = await app.snapshots.createSnapshot(gallery);
    await app.sql('UPDATE gallery_images_image SET "imageId" = $1 WHERE "imageId" = $2', [
      other.id,
      image.id,
    ]);
    const after = await app.snapshots.createSnapshot(gallery);

    const imagesAt = async ({ id }) => (await app.history.getAtSnapshot(gallery, { snapshot: id })).images;
    expect([await imagesAt(before), await imagesAt(after)]).toEqual([[image], [other]]);
  });

  it('by a role that has no right to the history, and cannot alter it', async () => {
    const role = await loginRole();
    const own = await boot();
    const { block } = await seedPage(own);
    await own.sql(`GRANT SELECT, UPDATE ON block TO ${role.name}`);
    await asAnotherProgram(role.at(own.url), async (client) => {
      await client.query(`UPDATE block SET text = 'Other'`);
      await expect(client.query('DELETE FROM snapshots.revision')).rejects.toMatchObject({ code: '42501' });
    });

    expect(await texts(block.id, own)).toEqual(['CREATED Home block', 'MODIFIED Other']);
  });

  it('by a bulk load that switches ordinary triggers off', async () => {
    const id = await newBlock();
    await asAnotherProgram(app.url, (client) =>
      client.query(`SET session_replication_role = replica; UPDATE block SET text = 'b' WHERE id = ${id}`),
    );
    expect(await texts(id)).toEqual(['CREATED a', 'MODIFIED b']);
  });

  it('by a change of the primary key, as a deletion and a creation', async () => {
    const id = await newBlock();
    await app.sql('UPDATE block SET id = 9100 WHERE id = $1', [id]);
    expect([await texts(id), await texts(9100)]).toEqual([['CREATED a', 'DELETED a'], ['CREATED a']]);

    await app.sql('UPDATE block SET id = $1 WHERE id = 9100', [id]);
    expect((await texts(id)).at(-1)).toBe('RESTORED a');
  });

  it('by a statement that deletes a row and inserts it again', async () => {
    const id = await newBlock();
    await app.sql(
      `WITH gone AS (DELETE FROM block WHERE id = $1 RETURNING id) INSERT INTO block (id, text) SELECT id, 'b' FROM gone`,
      [id],
    );
    expect(await texts(id)).toEqual(['CREATED a', 'MODIFIED b']);
  });

  it("by the application's own triggers, ending with the row as they leave it", async () => {
    const own = await boot();
    await own.sql(`
      CREATE FUNCTION shout() RETURNS trigger LANGUAGE plpgsql AS $$ BEGIN
        UPDATE block SET text = upper(text) WHERE id = NEW.id AND text <> upper(text); RETURN NULL; END $$;
      CREATE TRIGGER shout AFTER INSERT OR UPDATE ON block FOR EACH ROW EXECUTE FUNCTION shout()`);
    const { id } = await own.manager.save(Block, { text: 'a' });
    await own.manager.update(Block, id, { text: 'b' });

    expect(await texts(id, own)).toEqual(['CREATED A', 'MODIFIED B']);
  });

  it('by writers that race for one row, with no gap in the versions', async () => {
    const id = await newBlock();
    await Promise.all(Array.from({ length: 20 }, () => app.manager.increment(Block, { id }, 'position', 1)));

    const { items } = await app.history.revisions(ref(Block, id));
    expect(items.reverse().map(({ version, data }) => [version, data.position])).toEqual(
      Array.from({ length: 21 }, (_, index) => [index + 1, index]),
    );
  });
});

describe('a revision belongs to its transaction', () => {
  it('is not written for a write that changes nothing', async () => {
    const id = await newBlock();
    await app.manager.update(Block, id, { text: 'a' });
    await app.sql('UPDATE block SET text = text WHERE id = $1', [id]);
    await app.sql(`INSERT INTO block (id, text) VALUES ($1, 'b') ON CONFLICT DO NOTHING`, [id]);
    expect(await texts(id)).toEqual(['CREATED a']);
  });

  it('is seen inside it, not outside, and goes with a rollback to a savepoint', async () => {
    const id = await newBlock();
    await app.manager.transaction(async (manager) => {
      const undone = manager.transaction(async () => {
        await manager.update(Block, id, { text: 'undone' });
        throw new Error('Stop');
      });
      await expect(undone).rejects.toThrow('Stop');
      await manager.update(Block, id, { text: 'b' });
      expect((await app.history.revisions(ref(Block, id), { manager })).items).toHaveLength(2);
      expect(await texts(id)).toEqual(['CREATED a']);
    });
    expect(await texts(id)).toEqual(['CREATED a', 'MODIFIED b']);
  });

  it('fails the write if it cannot be stored', async () => {
    const id = await newBlock();
    await app.sql(
      `ALTER TABLE snapshots.stored_revision ADD CONSTRAINT broken CHECK (stored_data ->> 'text' <> 'unstorable')`,
    );
    await expect(app.manager.update(Block, id, { text: 'unstorable' })).rejects.toThrow('broken');
    expect((await app.manager.findOneBy(Block, { id })).text).toBe('a');
  });
});
