import { afterEach, beforeAll, beforeEach, describe, expect, it } from 'vitest';
import { countRows, expectRefusal } from '../support/observations.js';
import { shareApplication } from '../support/scenes.js';
import { PRODUCT, SHOP } from '../support/shop.js';

const app = shareApplication({ entities: SHOP });
const live = (sql: string) => app.stages.run('live', () => app.sql(sql));
const ORDER = 'INSERT INTO till.line (product_id) VALUES (1)';
const VIEW = 'UPDATE product SET views = views + 1 WHERE id = 1';

function trigger(code: string, when = 'BEFORE INSERT ON till.line FOR EACH ROW'): string {
  return `
    CREATE FUNCTION till.fill() RETURNS trigger LANGUAGE plpgsql AS $$
      DECLARE found_row record; amount integer;
      BEGIN ${code}; RETURN NEW; END $$;
    CREATE TRIGGER fill ${when} EXECUTE FUNCTION till.fill();`;
}
const COPY_TITLE = 'NEW.title := (SELECT title FROM product WHERE id = NEW.product_id)';
const LOG_TITLE = 'INSERT INTO till.note SELECT title FROM product';

beforeAll(async () => {
  await app.sql("INSERT INTO product (title) VALUES ('public')");
  await app.publishing.publish(PRODUCT);
  await app.sql("UPDATE product SET title = 'DRAFT'");
});

beforeEach(() =>
  app.sql(`
    UPDATE product SET views = 0;
    CREATE SCHEMA till;
    CREATE TABLE till.receipt (id integer PRIMARY KEY);
    CREATE TABLE till.line (product_id integer UNIQUE, title text, receipt_id integer REFERENCES till.receipt ON DELETE CASCADE);
    CREATE TABLE till.note (title text);
    CREATE FUNCTION till.title_of(integer) RETURNS text LANGUAGE sql AS 'SELECT title FROM product WHERE id = $1'`),
);

afterEach(() => app.sql('DROP SCHEMA till CASCADE'));

describe('a write on live is refused if the draft would be read by', () => {
  it.each([
    ['a trigger', trigger(COPY_TITLE), ORDER],
    ['a function that a trigger calls', trigger('NEW.title := till.title_of(1)'), ORDER],
    [
      'a view that a trigger reads',
      `CREATE VIEW till.shelf AS TABLE product; ${trigger('SELECT title INTO NEW.title FROM till.shelf')}`,
      ORDER,
    ],
    ['a trigger that builds SQL', trigger("EXECUTE 'SELECT title FROM product' INTO NEW.title"), ORDER],
    ['a trigger that counts records', trigger('NEW.title := (SELECT count(id) FROM product)'), ORDER],
    ['a trigger that sums a counter', trigger('NEW.title := (SELECT sum(views) FROM product)'), ORDER],
    [
      'a trigger that finds the most viewed record',
      trigger('SELECT id INTO NEW.title FROM product ORDER BY views DESC LIMIT 1'),
      ORDER,
    ],
    [
      'a trigger that locks any other record',
      trigger('SELECT id INTO NEW.title FROM product WHERE id <> NEW.product_id LIMIT 1 FOR UPDATE'),
      ORDER,
    ],
    [
      'a trigger that takes a whole row',
      trigger('SELECT views, p INTO found_row FROM product p WHERE id = 1'),
      ORDER,
    ],
    [
      'a trigger with a query that has no SELECT',
      trigger('NEW.title := title FROM product WHERE id = 1'),
      ORDER,
    ],
    [
      'a counter that finds its row by a title',
      trigger("UPDATE product SET views = 1 WHERE title = 'DRAFT'"),
      ORDER,
    ],
    ['a counter that returns a title', trigger(`${VIEW} RETURNING title INTO NEW.title`), ORDER],
    ['a trigger for each statement', trigger(LOG_TITLE, 'AFTER INSERT ON till.line'), ORDER],
    [
      "a trigger's condition",
      trigger('NULL', "BEFORE INSERT ON till.line FOR EACH ROW WHEN (till.title_of(1) = 'DRAFT')"),
      ORDER,
    ],
    [
      'the trigger of an upsert',
      trigger(COPY_TITLE, 'BEFORE UPDATE ON till.line FOR EACH ROW'),
      `${ORDER} ON CONFLICT (product_id) DO UPDATE SET title = ''`,
    ],
    [
      'the trigger of a cascade',
      trigger(LOG_TITLE, 'AFTER DELETE ON till.line FOR EACH ROW'),
      'DELETE FROM till.receipt',
    ],
    [
      'the trigger of a table that a rule writes',
      `${trigger(COPY_TITLE)} CREATE RULE pass_on AS ON INSERT TO till.receipt DO ALSO ${ORDER}`,
      'INSERT INTO till.receipt VALUES (1)',
    ],
    [
      'the trigger of a table that a function writes',
      `${trigger(COPY_TITLE)} CREATE FUNCTION till.buy() RETURNS void LANGUAGE sql AS '${ORDER}'`,
      'SELECT till.buy()',
    ],
    [
      'the trigger of a table under a view',
      `${trigger(COPY_TITLE)} CREATE VIEW till.lines AS TABLE till.line`,
      'INSERT INTO till.lines VALUES (1)',
    ],
    [
      'the trigger of a partition',
      `CREATE TABLE till.sale (LIKE till.line) PARTITION BY LIST (product_id);
       CREATE TABLE till.any_sale PARTITION OF till.sale DEFAULT;
       ${trigger(COPY_TITLE, 'BEFORE INSERT ON till.any_sale FOR EACH ROW')}`,
      'INSERT INTO till.sale VALUES (1)',
    ],
    [
      "a counter's own trigger",
      trigger('INSERT INTO till.note VALUES (NEW.title)', 'AFTER UPDATE ON product FOR EACH ROW'),
      VIEW,
    ],
    [
      "a counter's own trigger that quotes its row",
      trigger('INSERT INTO till.note VALUES ("new"."title")', 'AFTER UPDATE ON product FOR EACH ROW'),
      VIEW,
    ],
    [
      'the trigger of a join table',
      trigger(LOG_TITLE, 'AFTER INSERT ON cart_products_product FOR EACH ROW'),
      'INSERT INTO cart_products_product VALUES (1, 1)',
    ],
    [
      'a trigger that sets the search_path',
      `CREATE VIEW till.shelf AS TABLE product; ${trigger('SET LOCAL search_path = till; NEW.title := (SELECT title FROM shelf)')}`,
      ORDER,
    ],
    [
      "the default of a function's parameter",
      `CREATE FUNCTION till.label(text DEFAULT till.title_of(1)) RETURNS text RETURN $1; ${trigger('NEW.title := till.label()')}`,
      ORDER,
    ],
    [
      'the trigger of a generated column',
      `ALTER TABLE till.line ADD twice integer GENERATED ALWAYS AS (product_id * 2) STORED;
       ${trigger(COPY_TITLE, 'BEFORE UPDATE OF twice ON till.line FOR EACH ROW')}`,
      'UPDATE till.line SET product_id = 1',
    ],
    [
      'the trigger of a table that is truncated with another',
      trigger(LOG_TITLE, 'AFTER TRUNCATE ON till.line'),
      'TRUNCATE till.receipt CASCADE',
    ],
    [
      'a default that a foreign key sets',
      `ALTER TABLE till.note ADD receipt_id integer DEFAULT length(till.title_of(1)) REFERENCES till.receipt ON DELETE SET DEFAULT`,
      'DELETE FROM till.receipt',
    ],
    ['a default', 'ALTER TABLE till.line ALTER title SET DEFAULT till.title_of(1)', ORDER],
    [
      'a default that an UPDATE asks for',
      'ALTER TABLE till.line ALTER title SET DEFAULT till.title_of(1)',
      'UPDATE till.line SET title = DEFAULT',
    ],
    ['a check', "ALTER TABLE till.line ADD CHECK (till.title_of(product_id) = 'DRAFT')", ORDER],
    [
      'the check of a domain',
      "CREATE DOMAIN till.known AS integer CHECK (till.title_of(VALUE) = 'DRAFT'); ALTER TABLE till.line ALTER product_id TYPE till.known",
      ORDER,
    ],
    ['a rule', `CREATE RULE copy_title AS ON INSERT TO till.line DO ALSO ${LOG_TITLE}`, ORDER],
  ])('%s', async (_, definitions, write) => {
    await app.sql(definitions);
    await expectRefusal(
      () => live(write),
      'UNROUTABLE',
      /^The (trigger|default|check|rule) .*runs with this write/,
    );
    expect([await countRows(app, 'till.line'), await countRows(app, 'till.note')]).toEqual([0, 0]);
  });

  it('and the error names the trigger, what it reads, and a way out that works', async () => {
    await app.sql(trigger(COPY_TITLE));
    await expectRefusal(
      () => live(ORDER),
      'UNROUTABLE',
      /trigger fill of till\.line calls fill, which reads the versioned table product.*run\('draft'/,
    );
    expect(await app.stages.run('draft', () => app.sql(`${ORDER} RETURNING title`))).toEqual([
      { title: 'DRAFT' },
    ]);
  });
});

describe('a write on live goes ahead', () => {
  it.each([
    [
      'steps a counter',
      'UPDATE product SET views = views + 1, "updatedAt" = now() WHERE id = NEW.product_id',
    ],
    [
      'counts rows that have a title of their own',
      'UPDATE public.product p SET views = (SELECT count(*) + 1 FROM till.line WHERE title IS NOT NULL) WHERE p.id = NEW.product_id',
    ],
    [
      'checks a counter first',
      `SELECT views INTO STRICT amount FROM product WHERE id = NEW.product_id FOR UPDATE;
       IF amount > 0 OR (SELECT p.views FROM product p WHERE p.id = 1) > 0 THEN RAISE 'Sold out'; END IF;
       ${VIEW} RETURNING views INTO amount`,
    ],
    ['locks the record first', `PERFORM 1 FROM product WHERE id = NEW.product_id FOR UPDATE; ${VIEW}`],
    [
      'locks the records of a list',
      `PERFORM FROM product WHERE id IN (NEW.product_id, OLD.product_id) ORDER BY id FOR UPDATE;
       PERFORM FROM product WHERE id IN (SELECT product_id FROM till.line) FOR UPDATE;
       PERFORM FROM product WHERE id = ANY (ARRAY[NEW.product_id]) FOR UPDATE;
       ${VIEW}`,
    ],
    [
      'would write content in another case',
      `IF NEW.title = 'x' THEN UPDATE product SET title = 'x' WHERE title <> 'x'; END IF; ${VIEW}`,
    ],
  ])('with a trigger that %s', async (_, code) => {
    await app.sql(trigger(code));
    await live(ORDER);
    expect(await live('SELECT title, views FROM product')).toEqual([{ title: 'public', views: 1 }]);
  });

  it.each([
    ['is for another command', trigger(LOG_TITLE, 'AFTER DELETE ON product FOR EACH ROW')],
    ['is for another column', trigger(LOG_TITLE, 'AFTER UPDATE OF title ON product FOR EACH ROW')],
    [
      'is switched off',
      `${trigger(LOG_TITLE, 'AFTER UPDATE ON product')} ALTER TABLE product DISABLE TRIGGER fill`,
    ],
    [
      'keeps what it reads in the draft',
      trigger('NEW.title := (SELECT max(title) FROM product)', 'BEFORE UPDATE ON product FOR EACH ROW'),
    ],
    [
      'sets a date, and logs the key',
      trigger(
        'NEW."updatedAt" = now(); INSERT INTO till.receipt VALUES (NEW.id); RETURN coalesce(NEW, OLD)',
        'BEFORE UPDATE ON product FOR EACH ROW',
      ),
    ],
    [
      'logs only the counter',
      trigger('INSERT INTO till.receipt VALUES (NEW.id + NEW.views)', 'AFTER UPDATE ON product FOR EACH ROW'),
    ],
  ])("if a counter's own trigger %s", async (_, definitions) => {
    await app.sql(definitions);
    await live(VIEW);
    expect(await live('SELECT title, views FROM product')).toEqual([{ title: 'public', views: 1 }]);
    expect(await countRows(app, 'till.note')).toBe(0);
  });

  it('if it asks for no default', async () => {
    await app.sql(`${ORDER}; ALTER TABLE till.line ALTER title SET DEFAULT till.title_of(1)`);
    await live("UPDATE till.line SET title = 'given'");
    expect(await live('SELECT title FROM till.line')).toEqual([{ title: 'given' }]);
  });
});

it("a counter that breaks a constraint does not show the draft's row in the error", async () => {
  const error = await live('UPDATE product SET views = NULL').catch((thrown) => thrown);
  expect(error.code).toBe('23502');
  expect(JSON.stringify([error, error.driverError])).not.toContain('DRAFT');
});
