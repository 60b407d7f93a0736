import { DoctorService, ref } from 'nestjs-snapshots';
import { EntitySchema } from 'typeorm';
import { beforeEach, expect, inject, it } from 'vitest';
import { type Application, boot, moduleDatabase } from '../support/application.js';
import { execute } from '../support/database.js';
import { expectRefusal, logged } from '../support/observations.js';
import { mark } from '../support/scenes.js';

beforeEach(async ({ skip }) => {
  const [{ server_version_num: version }] = await execute(inject('serverUrl'), 'SHOW server_version_num');
  skip(Number(version) < 180_000);
});

/** Boots on these tables. Each entity is given by the types of its key's columns. */
async function bootOn(sql: string, keys: Record<string, Record<string, string>>) {
  const url = await moduleDatabase();
  await execute(url, `CREATE EXTENSION btree_gist; ${sql}`);
  const entities = Object.entries(keys).map(([name, key]) => {
    const columns = Object.entries(key).map(([column, type]) => [column, { type, primary: true }]);
    return new EntitySchema<object>({ name, columns: Object.fromEntries(columns) });
  });
  const warnings = logged('warn');
  const options = { content: entities.map((entity) => ({ entity })) };
  const app = await boot({ url, entities, options, typeorm: { synchronize: false } });
  expect(warnings).toEqual([]);
  return app;
}

const ID = { id: 'integer' };
const at = (app: Application, point, sql: string) => app.stages.run(point, () => app.sql(sql));
const expectHealthy = async (app: Application) =>
  expect(await app.nest.get(DoctorService).check()).toEqual([]);

it('UNIQUE WITHOUT OVERLAPS holds on live, and in a release', async () => {
  const app = await bootOn(
    `CREATE TABLE price (id integer PRIMARY KEY, sku text, valid int4range, UNIQUE (sku, valid WITHOUT OVERLAPS));
     INSERT INTO price VALUES (1, 'a', '[1,10)')`,
    { Price: ID },
  );
  await app.sql(`UPDATE price SET valid = '[1,5)'; INSERT INTO price VALUES (2, 'a', '[5,9)')`);
  const [first, second] = [ref('Price', 1), ref('Price', 2)];

  await expectRefusal(() => app.publishing.publish(second), 'PUBLISH_BLOCKED', 'price_sku_valid_key');
  const patch = { number: '0.1.0', with: [{ record: second, from: 'draft' as const }] };
  await expectRefusal(() => app.releases.create(patch), 'UNIQUE_CONFLICT', 'would clash');
  await app.publishing.publish([first, second]);
  await app.releases.create({ number: '1.0.0', copy: true });
  for (const point of ['live', { release: '1.0.0' }, await mark(app)])
    expect(await at(app, point, 'SELECT id FROM price WHERE valid @> 6')).toEqual([{ id: 2 }]);
  await expectHealthy(app);
});

it('such a constraint can be added later', async () => {
  const app = await bootOn(
    `CREATE TABLE price (id integer PRIMARY KEY, sku text, valid int4range); INSERT INTO price VALUES (1, 'a', '[1,10)')`,
    { Price: ID },
  );
  await app.sql('ALTER TABLE price ADD UNIQUE (sku, valid WITHOUT OVERLAPS)');
  expect((await app.nest.get(DoctorService).repair()).remaining).toEqual([]);
});

it('a primary key WITHOUT OVERLAPS, and a PERIOD foreign key to it, can be published and rolled back', async () => {
  const app = await bootOn(
    `CREATE TABLE price (sku text, valid int4range, cents integer, PRIMARY KEY (sku, valid WITHOUT OVERLAPS));
     CREATE TABLE offer (id integer PRIMARY KEY, sku text NOT NULL, valid int4range NOT NULL,
       FOREIGN KEY (sku, PERIOD valid) REFERENCES price (sku, PERIOD valid));
     INSERT INTO price VALUES ('a', '[1,5)', 100), ('a', '[5,9)', 200)`,
    { Price: { sku: 'text', valid: 'int4range' }, Offer: ID },
  );
  const price = ref('Price', { sku: 'a', valid: '[1,5)' });
  await app.sql(`INSERT INTO offer VALUES (1, 'a', '[3,7)'); UPDATE price SET cents = cents + 1`);
  await app.publishing.publish(ref('Offer', 1));
  await expectRefusal(() => app.publishing.unpublish(price), 'PUBLISH_BLOCKED', 'Offer 1');
  const joined = 'SELECT cents FROM offer JOIN price ON price.valid && offer.valid ORDER BY 1';
  expect(await at(app, 'live', joined)).toEqual([{ cents: 100 }, { cents: 200 }]);

  await app.publishing.revertToLive(price);
  expect(await app.sql(joined)).toEqual([{ cents: 100 }, { cents: 201 }]);
  await app.sql(`DELETE FROM offer; UPDATE price SET valid = '[1,4)' WHERE cents = 100`);
  const overlapping = ref('Price', { sku: 'a', valid: '[1,4)' });
  await expectRefusal(() => app.publishing.publish(overlapping), 'PUBLISH_BLOCKED', 'price_pkey');
  await expectHealthy(app);
});

it('a PERIOD foreign key holds on live, and in a corrected release', async () => {
  const app = await bootOn(
    `CREATE TABLE price (id integer PRIMARY KEY, sku text, valid int4range, UNIQUE (sku, valid WITHOUT OVERLAPS));
     CREATE TABLE offer (id integer PRIMARY KEY, sku text NOT NULL, during int4range NOT NULL,
       FOREIGN KEY (sku, PERIOD during) REFERENCES price (sku, PERIOD valid));
     INSERT INTO price VALUES (1, 'a', '[1,5)'), (3, 'b', '[1,9)')`,
    { Price: ID, Offer: ID },
  );
  await app.sql(`INSERT INTO price VALUES (2, 'a', '[5,9)'); INSERT INTO offer VALUES (1, 'a', '[3,7)')`);
  const [first, second, offer] = [ref('Price', 1), ref('Price', 2), ref('Offer', 1)];
  const expectBlocked = (call: () => Promise<unknown>) =>
    expectRefusal(call, 'PUBLISH_BLOCKED', /Price .*\[3,7\).* is required by Offer 1/);

  await expectBlocked(() => app.publishing.publish(offer));
  await expectBlocked(() =>
    app.releases.create({ number: '0.1.0', with: [{ record: offer, from: 'draft' }] }),
  );
  await app.publishing.publish([offer, second]);
  await expectBlocked(() => app.publishing.unpublish(first));

  await app.sql(`UPDATE offer SET during = '[3,6)'; UPDATE price SET valid = '[5,6)' WHERE id = 2`);
  await expectBlocked(() => app.publishing.publish(second));
  await app.publishing.publish(offer);
  await app.publishing.publish(second);
  await app.publishing.unpublish(ref('Price', 3));
  await expectHealthy(app);
});

it('what is NOT ENFORCED in the draft is not enforced on live, or by a rollback', async () => {
  const app = await bootOn(
    `CREATE TABLE brand (id integer PRIMARY KEY);
     CREATE TABLE item (id integer PRIMARY KEY, cents integer CHECK (cents > 0) NOT ENFORCED,
       brand integer NOT NULL REFERENCES brand NOT ENFORCED)`,
    { Brand: ID, Item: ID },
  );
  await app.sql('INSERT INTO item VALUES (1, -5, 7)');
  await app.publishing.publish(ref('Item', 1));
  expect(await at(app, 'live', 'TABLE item')).toEqual([{ id: 1, cents: -5, brand: 7 }]);

  await app.releases.create({ number: '1.0.0' });
  await app.sql('INSERT INTO brand VALUES (7)');
  await app.releases.restore('1.0.0');
  expect(await app.sql('TABLE brand')).toEqual([]);
  await expectHealthy(app);
});

it('a NOT NULL constraint that is NOT VALID leaves the old nulls alone, and a named one holds', async () => {
  const app = await bootOn(
    `CREATE TABLE item (id integer PRIMARY KEY, name text, code text CONSTRAINT has_code NOT NULL);
     INSERT INTO item VALUES (1, NULL, 'a');
     ALTER TABLE item ADD CONSTRAINT has_name NOT NULL name NOT VALID`,
    { Item: ID },
  );
  await app.publishing.unpublish(ref('Item', 1));
  await app.publishing.publish(ref('Item', 1));

  expect(await at(app, 'live', 'TABLE item')).toEqual([{ id: 1, name: null, code: 'a' }]);
  await expectHealthy(app);
});

it('a virtual generated column has the value of each point', async () => {
  const app = await bootOn(
    `CREATE TABLE item (id integer PRIMARY KEY, cents integer, doubled integer GENERATED ALWAYS AS (cents * 2) VIRTUAL);
     INSERT INTO item VALUES (1, 1)`,
    { Item: ID },
  );
  await app.sql('UPDATE item SET cents = 2; INSERT INTO item VALUES (2, 5)');
  const past = await mark(app);
  await app.publishing.publish(ref('Item', 2));
  await app.sql('UPDATE item SET cents = 3 WHERE id = 1');
  await app.sql('ALTER TABLE item ADD tripled integer GENERATED ALWAYS AS (cents * 3)');
  await app.nest.get(DoctorService).repair();
  const values = async (point) =>
    (await at(app, point, 'SELECT doubled, tripled FROM item ORDER BY id')).flatMap(Object.values);

  expect(await values('live')).toEqual([2, 3, 10, 15]);
  expect(await values(past)).toEqual([4, 6, 10, 15]);
  await app.publishing.revertToLive(ref('Item', 1));
  expect(await values('draft')).toEqual([2, 3, 10, 15]);
  expect((await app.publishing.status(ref('Item', 1))).state).toBe('published');
  await expectHealthy(app);
});
