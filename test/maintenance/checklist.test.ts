import { ref, Versioned } from 'nestjs-snapshots';
import { Column, DeleteDateColumn, Entity, PrimaryGeneratedColumn, VersionColumn } from 'typeorm';
import { afterEach, describe, expect, onTestFinished, test } from 'vitest';
import { cliFor } from '../cli/project.js';
import { type Application, boot } from '../support/application.js';
import { doctor } from '../support/maintenance.js';
import { shareApplication } from '../support/scenes.js';
import { Page, SITE } from '../support/site.js';

@Entity()
@Versioned({ unstaged: ['stock'], ignore: ['score', 'touched'] })
class Album {
  @PrimaryGeneratedColumn() id: number;
  @Column('integer', { name: 'view_count', default: 0 }) viewCount: number;
  @Column('integer', { default: 0 }) score: number;
  @Column('integer', { default: 0 }) stock: number;
  @Column('integer', { name: 'photo_total', default: 0 }) photoTotal: number;
  @Column('integer', { default: 0 }) discount: number;
  @Column('integer', { default: 0 }) lowStockThreshold: number;
  @Column('timestamptz', { nullable: true }) touched: Date;
  @VersionColumn() version: number;
  @DeleteDateColumn() deletedAt: Date;
}

const trigger = (name: string, when: string, body: string) => `
  CREATE FUNCTION own.${name}() RETURNS trigger LANGUAGE plpgsql AS $$ BEGIN ${body}; RETURN NEW; END $$;
  CREATE TRIGGER ${name} ${when} FOR EACH ROW EXECUTE FUNCTION own.${name}();`;

/** The messages on a topic, by subject, once this SQL has made objects in the schema "own". */
async function adviceOn(app: Application, topic: string, sql = ''): Promise<Record<string, string>> {
  await app.sql(`CREATE SCHEMA IF NOT EXISTS own; ${sql}`);
  const advice = (await doctor(app).advise()).filter((entry) => entry.topic === topic);
  return Object.fromEntries(advice.map(({ subject, message }) => [subject, message]));
}

const READERS = `
  CREATE TABLE own.plain (id integer);
  CREATE VIEW own.titles AS SELECT title FROM page;
  CREATE VIEW own."Over titles" AS SELECT * FROM own.titles;
  CREATE MATERIALIZED VIEW own.kept AS SELECT * FROM own.titles;
  CREATE VIEW own.unrelated AS SELECT * FROM own.plain;
  CREATE FUNCTION own.pages() RETURNS bigint LANGUAGE sql AS 'SELECT count(*) FROM page';
  CREATE FUNCTION own.twice() RETURNS bigint LANGUAGE sql RETURN own.pages() * 2;
  CREATE FUNCTION own.one() RETURNS integer LANGUAGE sql AS 'SELECT 1 FROM own.plain';
  CREATE PROCEDURE own.clear() LANGUAGE sql AS 'DELETE FROM block';`;

describe("the doctor's checklist", () => {
  const app = shareApplication({ entities: [...SITE, Album] });
  afterEach(() => app.sql('DROP SCHEMA IF EXISTS own CASCADE'));

  test('names materialized views over versioned tables, at any depth, and takes none for a problem', async () => {
    expect(await adviceOn(app, 'view', READERS)).toEqual({
      'own.kept': expect.stringMatching(/^The materialized view.*make it a plain view/),
    });
    expect(await doctor(app).check()).toEqual([]);
  });

  test('names functions that reach versioned tables', async () => {
    expect(await adviceOn(app, 'function', READERS)).toEqual({
      'own.pages': expect.stringMatching(/reads the versioned table page.*cannot be called in a stage/),
      'own.twice': expect.stringContaining('calls pages, which reads'),
      'own.clear': expect.stringContaining('writes the versioned content of block'),
    });
  });

  test('names tables that a trigger fills, or that look derived', async () => {
    const tables = `
      CREATE TABLE own.words (text text);
      CREATE FUNCTION own.note(text) RETURNS void LANGUAGE sql AS 'INSERT INTO own.words VALUES ($1)';
      ${trigger('fill', 'AFTER UPDATE ON block', 'PERFORM own.note(NEW.text)')}
      CREATE TABLE own.listing ("pageId" integer, title text);
      CREATE TABLE own.album_search (record integer REFERENCES album);
      CREATE TABLE own.review (album_id integer REFERENCES album, text text);`;
    expect(await adviceOn(app, 'derived-table', tables)).toEqual({
      'own.words': expect.stringMatching(/written by the trigger fill on block.*@Owns\(\)/),
      'own.listing': expect.stringContaining(`let Page own it, with @Owns({ target, idColumn: 'pageId' })`),
      'own.album_search': expect.stringContaining('may be derived from Album'),
    });
  });

  test('names counters by their properties, unless they are unstaged', async () => {
    const count =
      'UPDATE album SET photo_total = coalesce(photo_total, 0) + 1, stock = stock - 1, discount = 5';
    expect(await adviceOn(app, 'counter', trigger('tally', 'AFTER INSERT ON image', count))).toEqual({
      'Album.viewCount': expect.stringMatching(/looks like a counter.*unstaged: \['viewCount'\]/),
      'Album.score': expect.stringMatching(/It is ignored.*unstaged: \['score'\]/),
      'Album.photoTotal': expect.stringContaining('is counted by the trigger tally on image'),
    });
  });

  test('names triggers on versioned tables, unless an option covers all that they write', async () => {
    const triggers = `
      ${trigger('slugs', 'BEFORE UPDATE ON page', `IF NEW.title = '' THEN NEW.slug = lower(NEW.title); END IF`)}
      ${trigger('touches', 'BEFORE UPDATE ON album', 'NEW.touched := now()')}
      ${trigger('tally', 'AFTER INSERT ON image', 'UPDATE public.album a SET photo_total = 1, score = 2')}
      ${trigger('first_block', 'AFTER INSERT ON page', `INSERT INTO block (text) VALUES ('')`)}
      ${trigger('purges', 'AFTER UPDATE ON gallery', `PERFORM pg_notify('purge', NEW.name)`)}
      ${trigger('switched_off', 'AFTER UPDATE ON image', 'NULL')}
      ALTER TABLE image DISABLE TRIGGER switched_off`;
    expect(await adviceOn(app, 'trigger', triggers)).toEqual({
      slugs: expect.stringMatching(/writes slug of page\..*give Page the option ignore: \['slug'\]/),
      tally: expect.stringContaining(`give Album the option ignore: ['photoTotal'].`),
      first_block: expect.stringMatching(/writes rows of block.*@Owns/),
      purges: expect.stringMatching(/not on a publish.*content\.published/),
    });
  });

  test('names triggers on other tables that write or read content', async () => {
    const triggers = `
      CREATE TABLE own.sale (title text);
      ${trigger('takes_stock', 'AFTER INSERT ON own.sale', 'UPDATE album SET stock = stock - 1 WHERE id = 1')}
      ${trigger('scores', 'AFTER INSERT ON own.sale', 'UPDATE album SET score = score + 1')}
      ${trigger('copies', 'BEFORE INSERT ON own.sale', 'SELECT title INTO NEW.title FROM page FOR UPDATE')}
      ${trigger('trims', 'BEFORE INSERT ON own.sale', 'NEW.title := trim(NEW.title)')}`;
    expect(await adviceOn(app, 'trigger', triggers)).toEqual({
      scores: expect.stringMatching(/fails on live.*unstaged: \['score'\]/),
      copies: expect.stringContaining('reads the versioned table page. That is the draft'),
    });
  });

  test("names TypeORM's subscribers that hear of writes to content", async () => {
    class PageIndexer {
      listenTo = () => Page;
      afterUpdate() {}
    }
    class Decrypter {
      afterLoad() {}
    }
    app.dataSource.subscribers.push(new PageIndexer(), new Decrypter());
    onTestFinished(() => void app.dataSource.subscribers.splice(-2));
    expect(await adviceOn(app, 'trigger')).toEqual({
      PageIndexer: expect.stringMatching(/writes to Page.*content\.restored/),
    });
  });

  test('names foreign keys from unversioned tables, unless their target has a soft delete', async () => {
    const table = `CREATE TABLE own.comment (
      page integer CONSTRAINT of_page REFERENCES page ON DELETE CASCADE,
      image integer CONSTRAINT of_image REFERENCES image,
      album integer REFERENCES album)`;
    expect(await adviceOn(app, 'foreign-key', table)).toEqual({
      of_page: expect.stringMatching(
        /own.comment refers to Page.*no rollback brings them back.*stageDeletes: false/,
      ),
      of_image: expect.stringMatching(/still live\. Give Image a soft delete/),
    });
  });
});

test('the checklist names a foreign key once its rows refer to a soft-deleted record that has left live', async () => {
  @Entity()
  @Versioned({ deleteColumn: 'removedAt' })
  class Ticket {
    @PrimaryGeneratedColumn() id: number;
    @Column('timestamptz', { nullable: true }) removedAt: Date;
  }
  const app = await boot({ entities: [Ticket, Album] });
  await app.stages.writeLive(() => app.manager.save(Ticket, [{}, {}]));
  const sales = `
    INSERT INTO album ("deletedAt", version) VALUES (now(), 1);
    CREATE TABLE own.sale (ticket integer CONSTRAINT of_ticket REFERENCES ticket, album integer REFERENCES album);
    INSERT INTO own.sale VALUES (1, 1);
    UPDATE ticket SET "removedAt" = now()`;
  expect(await adviceOn(app, 'foreign-key', sales)).toEqual({});

  await app.publishing.publish(ref(Ticket, 2));
  expect(await adviceOn(app, 'foreign-key')).toEqual({});

  await app.publishing.publish(ref(Ticket, 1));
  expect(await adviceOn(app, 'foreign-key')).toEqual({
    of_ticket: expect.stringMatching(/own.sale refer to deleted records of Ticket.*run\('draft'/),
  });
});

test('the command prints the checklist with exit code 0', async () => {
  const options = { schema: 'history' };
  const app = await boot({ options });
  expect(await doctor(app).advise()).toEqual([]);
  expect(await adviceOn(app, 'view', READERS)).toEqual({
    'own.kept': expect.stringContaining('cannot be read in a stage'),
  });

  const cli = cliFor(app.url, options);
  expect(await cli('doctor --json')).toMatchObject({
    code: 0,
    json: { problems: [], advice: await doctor(app).advise() },
  });
  expect(await cli('doctor')).toMatchObject({
    code: 0,
    stdout: expect.stringMatching(/^Advice: The materialized view own.kept [^]*\nNo problems.\n$/),
  });
});
