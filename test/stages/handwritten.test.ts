import { ref, Versioned } from 'nestjs-snapshots';
import { Column, Entity, PrimaryColumn, VirtualColumn } from 'typeorm';
import { expect, it } from 'vitest';
import { boot } from '../support/application.js';

@Entity()
@Versioned()
class Note {
  @PrimaryColumn('integer') id: number;
  @Column('text', { nullable: true }) note: string | null;

  @VirtualColumn('integer', { query: () => `SELECT count(*)::integer FROM "note" WHERE "note"."id" > 0` })
  withoutAlias: number;

  @VirtualColumn('integer', {
    query: () => `select count(n.id)::integer from "note" n where null IS DISTINCT FROM "note"`,
  })
  withAlias: number;
}

it('routes a quoted table name in SQL that is written by hand inside a builder', async () => {
  const app = await boot({ entities: [Note] });
  await app.manager.insert(Note, { id: 1, note: 'Live' });
  const { snapshot } = await app.publishing.publish(ref(Note, 1));
  await app.manager.insert(Note, { id: 2, note: 'Draft' });
  const read = (point) => app.stages.run(point, () => app.manager.findOneBy(Note, { id: 1 }));

  expect(await read('draft')).toMatchObject({ withoutAlias: 2, withAlias: 2 });
  expect(await read('live')).toMatchObject({ withoutAlias: 1, withAlias: 1 });
  expect(await read({ snapshot: snapshot.id })).toMatchObject({ withoutAlias: 1, withAlias: 1 });
});
