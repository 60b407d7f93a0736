import { ref } from 'nestjs-snapshots';
import { EntitySchema } from 'typeorm';
import { expect, it } from 'vitest';
import { boot, moduleDatabase } from '../support/application.js';
import { expectRefusal } from '../support/observations.js';
import { mark } from '../support/scenes.js';

function bootWith(url: string, columns: object, synchronize: boolean) {
  const entity = new EntitySchema({
    name: 'Card',
    columns: { id: { type: 'integer', primary: true }, text: { type: 'text' }, ...columns },
  });
  return boot({ url, entities: [entity], options: { content: [{ entity }] }, typeorm: { synchronize } });
}

/** Cards 1 and 2 at a point. Then both are edited, a migration drops a column and adds one, and 2 is deleted. */
async function migrated(...statements: string[]) {
  const url = await moduleDatabase();
  const before = await bootWith(url, { legacy: { type: 'text' } }, true);
  await before.sql("INSERT INTO card (id, text, legacy) VALUES (1, 'old', 'x'), (2, 'old', 'x')");
  const point = await mark(before);
  await before.sql("UPDATE card SET text = 'new'");
  await before.sql("ALTER TABLE card DROP legacy, ADD tone text NOT NULL DEFAULT 'plain'");
  for (const statement of statements) await before.sql(statement);
  await before.close();
  const app = await bootWith(url, { tone: { type: 'text' } }, false);
  await app.sql("UPDATE card SET tone = 'bold'");
  await app.sql('DELETE FROM card WHERE id = 2');
  const cards = () => app.sql('SELECT * FROM card ORDER BY id');
  return { cards, rollBack: (id: number) => app.history.rollback(ref('Card', id), point) };
}

it('keeps a later column on a surviving row, and gives a recreated row its default', async () => {
  const { cards, rollBack } = await migrated();
  await rollBack(1);
  await rollBack(2);
  expect(await cards()).toEqual([
    { id: 1, text: 'old', tone: 'bold' },
    { id: 2, text: 'old', tone: 'plain' },
  ]);
});

it('names a new required column that has no default, and writes nothing', async () => {
  const { cards, rollBack } = await migrated('ALTER TABLE card ALTER tone DROP DEFAULT');
  await expectRefusal(() => rollBack(2), 'ROLLBACK_BLOCKED', /Card 2.*tone is required/);
  expect(await cards()).toEqual([{ id: 1, text: 'new', tone: 'bold' }]);
});

it('refuses an old text that is too long for its column now, and never cuts it', async () => {
  const { cards, rollBack } = await migrated(
    "UPDATE card SET text = 'no'",
    'ALTER TABLE card ALTER text TYPE varchar(2)',
  );
  for (const id of [1, 2])
    await expectRefusal(() => rollBack(id), 'ROLLBACK_BLOCKED', new RegExp(`Card ${id}.*text does not fit`));
  expect(await cards()).toEqual([{ id: 1, text: 'no', tone: 'bold' }]);
});
