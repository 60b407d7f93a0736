import { randomBytes } from 'node:crypto';
import { ref, Versioned } from 'nestjs-snapshots';
import { Column, Entity, Index, PrimaryColumn } from 'typeorm';
import { expect, it } from 'vitest';
import { boot, moduleDatabase } from '../support/application.js';

@Entity()
@Versioned()
@Index(['code'], { unique: true, where: 'listed' })
class Item {
  @PrimaryColumn('integer') id: number;
  @Column('text') code: string;
  @Column('text') body: string;
  @Column('boolean') listed: boolean;
}

it('takes values too long for a B-tree, where the index of the draft never saw them', async () => {
  const url = await moduleDatabase();
  const long = randomBytes(9000).toString('hex');
  const first = await boot({ url, entities: [Item] });
  await first.manager.insert(Item, { id: 1, code: long, body: long, listed: false });
  const { id: snapshot } = await first.snapshots.createSnapshot(ref(Item, 1));
  await first.manager.update(Item, 1, { body: 'Short' });
  await first.sql('CREATE INDEX ON item (body)');
  await first.close();

  const { stages, manager } = await boot({ url, entities: [Item], typeorm: { synchronize: false } });
  expect(await stages.run({ snapshot }, () => manager.countBy(Item, { code: long, body: long }))).toBe(1);
});
