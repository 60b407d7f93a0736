import { ref, Versioned } from 'nestjs-snapshots';
import { Column, Entity, PrimaryColumn } from 'typeorm';
import { describe, expect, it } from 'vitest';
import { boot, moduleDatabase } from '../support/application.js';
import { doctor } from '../support/maintenance.js';
import { asAnotherProgram, expectRefusal } from '../support/observations.js';
import { statesOf } from '../support/scenes.js';

@Entity()
@Versioned()
class Slot {
  @PrimaryColumn('integer') id: number;
  @Column('text') value: string;
}

const [first, second] = [ref(Slot, 1), ref(Slot, 2)];

async function bootOn(schema: string) {
  const url = await moduleDatabase();
  await asAnotherProgram(url, (client) => client.query(schema));
  return boot({ url, entities: [Slot], typeorm: { synchronize: false } });
}

const table = (rest: string) => `CREATE TABLE slot (id integer PRIMARY KEY, value ${rest});`;

describe.each([
  [
    'an exclusion constraint',
    table('int4range, EXCLUDE USING gist (value WITH &&)'),
    '[1,5)',
    '[10,11)',
    '[4,6)',
  ],
  [
    'a partial exclusion constraint on a range type of its own',
    'CREATE TYPE span AS RANGE (subtype = float8);' +
      table('span, EXCLUDE USING gist (value WITH &&) WHERE (id < 9)'),
    '[1,5)',
    '[10,11)',
    '[4,6)',
  ],
  [
    'a unique index on a function of its own',
    `CREATE FUNCTION fold(text) RETURNS text LANGUAGE sql IMMUTABLE AS 'SELECT lower($1)';
     ${table('text')} CREATE UNIQUE INDEX ON slot (fold(value))`,
    'home',
    'start',
    'HOME',
  ],
  [
    'a unique composite type, whose equal values differ as text',
    `CREATE TYPE price AS (amount numeric); ${table('price UNIQUE')}`,
    '(1.0)',
    '(2)',
    '(1.00)',
  ],
])('%s of the draft', (_, schema, taken, free, clashing) => {
  it('holds on live too', async () => {
    const app = await bootOn(schema);
    await app.sql('INSERT INTO slot VALUES (1, $1)', [taken]);
    await app.publishing.publish(first);
    await app.sql('UPDATE slot SET value = $1', [free]);
    await app.sql('INSERT INTO slot VALUES (2, $1)', [clashing]);

    const message = /Slot 2 and Slot 1 would break the constraint slot_\w+\. .* publish both together/;
    await expectRefusal(() => app.publishing.publish(second), 'PUBLISH_BLOCKED', message);
    const insertLive = () =>
      app.manager.transaction(async (manager) => {
        await manager.query('DELETE FROM slot WHERE id = 2');
        await manager.query('INSERT INTO slot VALUES (2, $1)', [taken]);
      });
    await expect(app.stages.writeLive(insertLive)).rejects.toThrow(/would break|same value/);
    expect(await statesOf(app, first, second)).toEqual(['modified', 'draft']);

    await app.publishing.publish([first, second]);
    expect(await doctor(app).check()).toEqual([]);
  });
});

describe.each([
  ['NOT NULL', 'text', null, 'ALTER TABLE slot ALTER value SET NOT NULL', 'value is required'],
  ['a check', 'text', '', `ALTER TABLE slot ADD CONSTRAINT filled CHECK (value <> '')`, 'the check filled'],
  ['a domain', 'word', 'two words', `ALTER DOMAIN word ADD CHECK (VALUE !~ ' ')`, 'the domain word'],
])('%s that came after a release', (_, type, old, migration, message) => {
  it('keeps the release from being restored to live', async () => {
    const app = await bootOn(`CREATE DOMAIN word AS text; ${table(type)}`);
    await app.sql('INSERT INTO slot VALUES (1, $1)', [old]);
    await app.publishing.publish(first);
    await app.releases.create({ number: '1.0.0' });
    await app.sql(`UPDATE slot SET value = 'fine'; ${migration}`);
    await app.publishing.publish(first);
    for (const dryRun of [true, false]) {
      const restoring = () => app.releases.restore('1.0.0', { to: 'live', dryRun });
      await expectRefusal(restoring, 'PUBLISH_BLOCKED', new RegExp(`${message}.*Slot 1`));
    }
    expect(await statesOf(app, first)).toEqual(['published']);
  });
});

it.each([
  `ALTER TABLE slot ADD CHECK (value <> 'old')`,
  `ALTER DOMAIN word ADD CHECK (VALUE <> 'old')`,
  'ALTER TABLE slot ADD EXCLUDE USING hash (value WITH =)',
])('the doctor names the records that were live before: %s', async (migration) => {
  const app = await bootOn(
    `CREATE DOMAIN word AS text; ${table('word')} INSERT INTO slot VALUES (1, 'old'), (2, 'old')`,
  );
  await app.sql(`UPDATE slot SET value = id; ${migration}`);
  const { remaining } = await doctor(app).repair();
  expect(remaining).toMatchObject([{ kind: 'constraints', keys: ['1', '2'] }]);
});

it('a label that an enum has gained since boot is refused with the way out, and published after the next', async () => {
  const app = await bootOn(`CREATE TYPE mood AS ENUM ('calm'); ${table('mood')}`);
  await app.sql(`ALTER TYPE mood ADD VALUE 'stormy'`);
  await app.sql(`INSERT INTO slot VALUES (1, 'stormy')`);
  await expectRefusal(() => app.publishing.publish(first), 'SCHEMA_DRIFT', 'nestjs-snapshots install');

  const rebooted = await boot({ url: app.url, entities: [Slot], typeorm: { synchronize: false } });
  await rebooted.publishing.publish(first);
  expect(await rebooted.stages.run('live', () => rebooted.manager.find(Slot))).toEqual([
    { id: 1, value: 'stormy' },
  ]);
});

it('a unique index that was made since boot holds on live', async () => {
  const app = await bootOn(`${table('text')} INSERT INTO slot VALUES (1, 'home')`);
  await app.sql(
    `UPDATE slot SET value = 'start'; INSERT INTO slot VALUES (2, 'home'); CREATE UNIQUE INDEX ON slot (value)`,
  );
  await expectRefusal(() => app.publishing.publish(second), 'PUBLISH_BLOCKED', 'slot_value_idx');
});

describe('a restore under an exclusion constraint', () => {
  async function released() {
    const app = await bootOn(`
      ${table('int4range, EXCLUDE USING gist (value WITH &&)')}
      INSERT INTO slot SELECT n, int4range(n, n + 1) FROM generate_series(1, 3) n`);
    await app.releases.create({ number: '1.0.0' });
    const move = async (id: number, to: number) =>
      app.sql('UPDATE slot SET value = int4range($2, $2 + 1) WHERE id = $1', [id, to]);
    return { app, move };
  }

  it.each([
    [[1, 2, 3], -1],
    [[3, 2, 1], 1],
  ])('finds the order in which rows %j can move back from %i', async (ids, shift) => {
    const { app, move } = await released();
    for (const id of ids) await move(id, id + shift);
    expect(await app.releases.restore('1.0.0')).toMatchObject({ changeCount: 3 });
    expect(await app.sql('SELECT FROM slot WHERE lower(value) = id')).toHaveLength(3);
  });

  it('names a record and the way out where rows must change places', async () => {
    const { app, move } = await released();
    await move(1, 9);
    await move(2, 1);
    await move(1, 2);
    await expectRefusal(() => app.releases.restore('1.0.0'), 'ROLLBACK_BLOCKED', /Slot 1 .* DEFERRABLE/);
  });
});
