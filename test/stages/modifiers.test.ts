import { ref, Versioned } from 'nestjs-snapshots';
import { Column, Entity, PrimaryColumn } from 'typeorm';
import { expect, it } from 'vitest';
import { type Application, boot } from '../support/application.js';
import { doctor } from '../support/maintenance.js';

@Entity()
@Versioned()
class Part {
  @PrimaryColumn('integer') id: number;
  @Column('bit', { length: 3 }) flags: string;
  @Column('varchar', { length: 5 }) name: string;
  @Column('numeric', { precision: 6, scale: 1 }) price: string;
}

const reboot = ({ url }: Application) => boot({ url, entities: [Part], typeorm: { synchronize: false } });
const partAt = (app: Application, point) =>
  app.stages.run(point, () => app.manager.findOneBy(Part, { id: 1 }));
const typesAt = async (app: Application, point) => {
  const table = await app.stages.run(point, () => app.stages.tableName(Part));
  const sql = `SELECT format_type(atttypid, atttypmod) AS type FROM pg_attribute WHERE attrelid = $1::regclass AND attnum BETWEEN 2 AND 4 ORDER BY attnum`;
  return (await app.sql(sql, [table])).map(({ type }) => type);
};

async function publishedPart() {
  const app = await boot({ entities: [Part] });
  await app.manager.insert(Part, { id: 1, flags: '101', name: 'short', price: '1.5' });
  await app.publishing.publish(ref(Part, 1));
  return app;
}

it("gives live and a release's copy the draft's type modifiers", async () => {
  const app = await publishedPart();
  await app.releases.create({ number: '1.0.0', copy: true });
  for (const point of ['live', { release: '1.0.0' }]) {
    expect(await typesAt(app, point)).toEqual(['bit(3)', 'character varying(5)', 'numeric(6,1)']);
  }
});

it('cuts and rounds no value when a column is widened, before the next boot or after it', async () => {
  const app = await publishedPart();
  await app.sql('ALTER TABLE part ALTER name TYPE varchar(20), ALTER price TYPE numeric(6, 3)');
  await app.manager.update(Part, 1, { name: 'much longer', price: '1.234' });
  await app.publishing.publish(ref(Part, 1));
  expect(await partAt(app, 'live')).toMatchObject({ name: 'much longer', price: '1.234' });
  expect(await typesAt(await reboot(app), 'live')).toContain('character varying(20)');
});

it('keeps a published text whole when its column is narrowed', async () => {
  const first = await publishedPart();
  await first.sql(`UPDATE part SET name = 'no';
    ALTER TABLE part ALTER name TYPE varchar(2)`);
  const app = await reboot(first);
  expect(await partAt(app, 'live')).toMatchObject({ name: 'short', price: '1.5' });
  expect(await doctor(app).check()).toEqual([]);
});
